"""The style sheet, which reaches nothing outside the page's own element.

Text takes its colour from its surroundings and every tint is translucent, so it suits a notebook's
light and dark themes alike. Widths are those of that element, and not of the window.
"""

from edfcore.results.plots.canvas import INK, QUIET

ROOT = "edf-page"
_RULE = "1px solid #8795a566"
_FLAGGED = "#e2570f"  # shows on white and on black

# `&` stands for the page, and `~` for the prefix of its classes.
_SHARED = f"""
& {{ container-type: inline-size; width: 100%; max-width: 62rem; line-height: 1.45;
  overflow-wrap: break-word; text-align: left }}
& h1, & h2, & h3 {{ font-weight: 600; line-height: 1.25; color: inherit; margin: 0 0 .4em }}
& h1 {{ font-size: 1.6em }}
& h2 {{ font-size: 1.25em; margin-top: 1.6em; padding-top: .8em; border-top: {_RULE} }}
& h3 {{ font-size: 1.1em; margin-top: 1.5em }}
& p {{ margin: .6em 0; text-align: left }}
& p, & h1, & h3, & td, & th, & dd {{ white-space: pre-wrap }}
& ~fact, & ~terms {{ font-size: .9em; opacity: .8 }}
& dfn {{ font-style: normal; font-weight: 600 }}
& ~terms {{ margin: .7em 0; padding-left: .8em; border-left: {_RULE} }}
& ~terms p {{ margin: .2em 0 }}
& ~banner, & ~warning {{ padding: .4em 1em; margin: .9em 0; border-left: 5px solid {QUIET};
  background: #8795a522 }}
& ~banner p {{ margin: .25em 0 }}
& ~verdict {{ font-size: 1.2em; font-weight: 600 }}
& ~flagged {{ border-color: {_FLAGGED}; background: {_FLAGGED}1f }}
& ~cleared {{ border-color: #0d9488; background: #0d94881f }}
& ~warning {{ border-color: #ca8a04; background: #eab30822 }}
& dl {{ display: grid; grid-template-columns: max-content minmax(0, 1fr); gap: .2em 1em;
  margin: .6em 0 }}
& dt, & dd {{ float: none; width: auto; margin: 0; padding: 0 }}
& dt {{ font-weight: 600 }}
& details {{ margin: .6em 0 }}
& summary {{ display: list-item; cursor: pointer; font-weight: 600; padding: .2em 0 }}
& ~table {{ overflow-x: auto; margin: .6em 0 }}
& table {{ border: 0; border-collapse: collapse; table-layout: auto; margin: 0; color: inherit;
  font-size: .95em; font-variant-numeric: tabular-nums }}
& table tr, & table tbody tr:hover {{ background: none; border: 0; border-bottom: {_RULE} }}
& th, & td {{ text-align: left; vertical-align: top; padding: .3em 1.2em .3em 0; border: 0;
  max-width: none; unicode-bidi: isolate }}
& ~unbroken {{ white-space: pre }}
& ~long {{ display: inline-block; max-width: 100%; overflow-wrap: anywhere }}
& th {{ vertical-align: bottom; font-weight: 600 }}
& td small {{ display: block; font-size: .9em; opacity: .8 }}
& ~marked td:first-child {{ font-weight: 600; box-shadow: inset 4px 0 {_FLAGGED} }}
& ~marks tr > :first-child {{ padding-left: .7em }}
& ~gallery {{ display: flex; flex-wrap: wrap; gap: 1.2em; margin: 1.2em 0 }}
& figure {{ margin: 0; break-inside: avoid; min-width: 0 }}
& ~half, & ~wide {{ flex: 1 1 24em; text-align: center }}
& ~wide {{ flex-basis: 100% }}
& ~frame svg {{ max-width: 100%; height: auto; overflow: visible; stroke-linejoin: round;
  background: white }}
& ~frame text {{ white-space: pre }}
& figure label {{ display: none; font-size: .9em; padding: .3em }}
& ~trends {{ display: grid; grid-template-columns: repeat(auto-fill, minmax(min(17em, 100%), 1fr));
  gap: 0 2em; margin: 1em 0 }}
& ~trends figure {{ display: grid; grid-row: span 3; grid-template-rows: subgrid;
  grid-template-columns: minmax(0, 1fr); margin-bottom: 1.2em }}
& ~trends p {{ margin: .1em 0 }}
& ~name {{ font-weight: 600; align-self: end }}
& ~chart {{ display: grid; grid-template-columns: max-content minmax(0, 1fr); gap: 0 .5em;
  font-size: .8em }}
& ~chart svg {{ width: 100%; height: 8em; margin: .7em 0; overflow: visible }}
& ~chart path {{ fill: none; stroke: {QUIET}; stroke-width: 1.5; stroke-linecap: round;
  stroke-linejoin: round; vector-effect: non-scaling-stroke }}
& ~chart ~band {{ fill: {QUIET}; stroke-width: 3; opacity: .25 }}
& ~chart ~grid {{ stroke-width: .5 }}
& ~chart ~limit {{ stroke: currentColor; stroke-width: 1; stroke-dasharray: 4 4 }}
& ~chart ~dots {{ stroke-width: 4 }}
& ~chart ~faults {{ stroke: {_FLAGGED}; stroke-width: 7 }}
& ~scale, & ~ends {{ display: flex; justify-content: space-between; gap: 1em }}
& ~scale {{ flex-direction: column; text-align: right }}
& ~ends {{ grid-column: 2; margin-top: -.4em }}
& ~ends span {{ min-width: 0 }}
& ~ends span + span {{ text-align: right }}
@container (max-width: 34em) {{
  & h1 {{ font-size: 1.3em }}
  & table {{ font-size: .85em }}
  & dl {{ display: block }}
  & dd {{ margin-bottom: .3em }}
  & figure label {{ display: block }}
  & figure:has(:checked) ~frame {{ overflow-x: auto }}
  & figure:has(:checked) svg {{ max-width: none }}
}}
"""
# Where a table has no room, each of its rows becomes a card that repeats the header's words.
_CARDS = """
@container (max-width: WIDTH) {
  & ~KIND table, & ~KIND tbody { display: block }
  & ~KIND thead { display: none }
  & ~KIND tr { display: grid; grid-template-columns: repeat(auto-fit, minmax(9.5em, 1fr));
    gap: .1em .8em; padding: .45em 0 }
  & ~KIND td { display: block; padding: 0; min-width: 0 }
  & ~KIND td:first-child, & ~KIND td~wordy { grid-column: 1 / -1 }
  & ~KIND td:first-child { font-weight: 600 }
  & ~KIND td[data-label]::before { content: attr(data-label); display: block; font-size: .8em;
    font-weight: 400; opacity: .8 }
  & ~KIND~marks tr { padding-left: .7em }
  & ~KIND~marks tr > td:first-child { padding-left: 0; box-shadow: none }
  & ~KIND ~marked { box-shadow: inset 4px 0 FLAGGED }
}
""".replace("FLAGGED", _FLAGGED)
_ROOM = {"few": "34em", "many": "54em"}  # that a table of so many columns needs

_cards = (_CARDS.replace("KIND", kind).replace("WIDTH", width) for kind, width in _ROOM.items())
# The class is repeated to outweigh a notebook's own rules for tables and headings.
SHEET = "".join([_SHARED, *_cards]).replace("&", f".{ROOT}" * 3).replace("~", ".edf-")
OF_DOCUMENT = (
    f"body {{ font: 16px system-ui, sans-serif; color: {INK}; background: white; "
    "max-width: 62rem; margin: 2rem auto; padding: 0 1rem }"
)
