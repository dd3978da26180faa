"""Text files as people save them give the clean file's numbers, or an error with the remedy."""

import gzip
import re

import numpy as np
import pandas as pd
import pytest

from edfcore.base.errors import InputError
from reading import read

CLEAN = """\
site,höhe,mass,change
Adélie,39.1,3750,-0.5
Adélie,41.25,950,1237.75
Gentoo,38.8,12800,-2.25
Gentoo,36.7,3450,4.5
Gentoo,44.3,4100,-12.5
"""
NAMES = ["höhe", "mass", "change"]
VALUES = [
    [39.1, 3750, -0.5],
    [41.25, 950, 1237.75],
    [38.8, 12800, -2.25],
    [36.7, 3450, 4.5],
    [44.3, 4100, -12.5],
]
HEADER, BODY = CLEAN.split("\n", 1)
SEMICOLONS = CLEAN.replace(",", ";")
EUROPEAN = SEMICOLONS.replace(".", ",")
NUMBERS = re.sub(r"(?m)^\w+,", "", CLEAN)


def numbered(text, header, pattern):
    first, *rows = text.splitlines()
    return "\n".join([header + first, *(pattern.format(i + 1) + r for i, r in enumerate(rows))])


SAME = {
    "clean": CLEAN,
    "bom": CLEAN.encode("utf-8-sig"),
    "utf16": CLEAN.encode("utf-16"),
    "utf16 unmarked": CLEAN.encode("utf-16-be"),
    "utf32": CLEAN.encode("utf-32"),
    "cp1252": CLEAN.encode("cp1252"),
    "stray byte": CLEAN.replace("Gentoo", "Gëntoo").encode().replace("ö".encode(), b"\xf6"),
    "decomposed accents": CLEAN.replace("ö", "o\u0308"),
    "gzip": gzip.compress(CLEAN.encode()),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "blank rows": CLEAN.replace("\n", "\n\n  \n,,,\n"),
    "tabs": CLEAN.replace(",", "\t"),
    "pipes": CLEAN.replace(",", "|"),
    "spaces": CLEAN.replace(",", "   "),
    "spaces, decimal commas": EUROPEAN.replace(";", " "),
    "spaces, quoted text": CLEAN.replace(",", " ").replace("Gentoo", '"Gentoo 2 b"'),
    "stray spaces": CLEAN.replace(",", " , "),
    "all quoted": re.sub(r"[^,\n]+", r'"\g<0>"', CLEAN),
    "line break in text": CLEAN.replace("Gentoo", '"Gen\ntoo, B"'),
    "semicolons": SEMICOLONS,
    "decimal commas": EUROPEAN,
    "quoted decimal commas": re.sub(r"(-?\d+)\.(\d+)", r'"\1,\2"', CLEAN),
    "thousands commas": CLEAN.replace("12800", '"12,800"').replace("1237.75", '"1,237.75"'),
    "thousands points": EUROPEAN.replace("12800", "12.800").replace("1237", "1.237"),
    "thousands spaces": EUROPEAN.replace("12800", "12\u00a0800").replace("1237", "1\u202f237"),
    "thousands apostrophes": CLEAN.replace("12800", "12'800"),
    "minus sign": CLEAN.replace("-", "−"),
    "brackets": re.sub(r"-([\d.]+)", r"(\1)", CLEAN),
    "trailing minus": re.sub(r"-([\d.]+)", r"\1-", CLEAN),
    "exponents": CLEAN.replace("3750", "3.75E+03").replace("950", "9.5D2"),
    "full-width digits": CLEAN.replace("39.1", "３９．１"),
    "units in cells": re.sub(r"(?m)^(\w+,[\d.]+)", r"\1 mm", CLEAN),
    "currency": re.sub(r"(?m)^(\w+,[\d.]+,)", r"\1$", CLEAN),
    "sep line": "sep=;\n" + SEMICOLONS,
    "title": "Field notes\n\n" + CLEAN,
    "padded title": "Field notes,,,\nBirds,5,,\n" + CLEAN,
    "comments": "# Exported: 2024-01-05\n" + CLEAN.replace("\nGentoo,36", "\n# rain\nGentoo,36"),
    "fence": f"```csv\n{CLEAN}```\n",
    "savetxt header": "# " + NUMBERS,
    "savetxt header, spaces": "# " + NUMBERS.replace(",", " "),
    "group names": "Where,Size,,\n" + CLEAN,
    "units row": f"{HEADER}\n,mm,g,-\n{BODY}",
    "full units row": NUMBERS.replace("\n", "\n(mm),(g),(score)\n", 1),
    "total": CLEAN + "Total,200.15,25050,1227\n",
    "footnote": CLEAN + "\nSource: field book 3\n",
    "trailing delimiter": CLEAN.replace("\n", ",\n"),
    "trailing delimiter in rows": HEADER + "\n" + BODY.replace("\n", ",\n"),
    "optional last field": CLEAN.replace("change", "change,remark").replace("4.5", "4.5,wet"),
    "pandas index": numbered(CLEAN, ",", "{},"),
    "pandas index saved twice": numbered(CLEAN, "Unnamed: 0,", "{},"),
    "write.csv": numbered(CLEAN, '"",', '"{}",'),
    "write.table": numbered(CLEAN.replace(",", " "), "", '"{}" '),
    "write.table, commas": numbered(NUMBERS, "", "{},"),
}


@pytest.mark.parametrize("form", SAME)
def test_ordinary_forms_give_the_clean_numbers(form):
    sample = read(SAME[form])
    assert sample.columns == NAMES
    assert sample.frame.to_numpy().tolist() == VALUES


@pytest.mark.parametrize(
    ("form", "said"),
    [
        ("cp1252", "read as cp1252"),
        ("padded title", "Left out lines 1 to 2, above"),
        ("units row", "Left out line 2, which holds units"),
        ("total", "Left out line 7 ('Total')"),
        ("pandas index", "'column0': row labels"),
        ("units in cells", "without its unit, 'mm'"),
        ("clean", "Left out column 'site': not numbers"),
    ],
)
def test_what_is_left_out_or_assumed_is_said(form, said):
    assert said in " ".join(read(SAME[form]).notes)


@pytest.mark.parametrize(
    ("text", "names", "values"),
    [
        ("x\n1,5\n2,25\n-3,5", ["x"], [[1.5], [2.25], [-3.5]]),
        ("bill length\n1.5\n2.5", ["bill length"], [[1.5], [2.5]]),
        ("x\n1 200\n950\n2 300\n12", ["x"], [[1200], [950], [2300], [12]]),
        ("x y\n100 200\n300 400", ["x", "y"], [[100, 200], [300, 400]]),
        ("a,b\n1,234\n5,678", ["a", "b"], [[1, 234], [5, 678]]),
        ("1,5;2,5\n3,5;4,5", ["0", "1"], [[1.5, 2.5], [3.5, 4.5]]),
        ("1.5 2.5\n3.5 4.5", ["0", "1"], [[1.5, 2.5], [3.5, 4.5]]),
        ("Run 7\n1.5,2.5,1\n3.5,4.5,2", ["0", "1", "2"], [[1.5, 2.5, 1], [3.5, 4.5, 2]]),
        ('"x"\n"1" 1.5\n"2" 2.5\n"3" 0.5', ["x"], [[1.5], [2.5], [0.5]]),
        (",0,1\n0,1.5,2.5\n1,3.5,4.5", ["0", "1"], [[1.5, 2.5], [3.5, 4.5]]),
        ("0,1\n.5,.1\n.2,.3\n.4,.6", ["0", "1"], [[0.5, 0.1], [0.2, 0.3], [0.4, 0.6]]),
        ("mass,24h,48h\n1,2,3\n4,5,6", ["mass", "24h", "48h"], [[1, 2, 3], [4, 5, 6]]),
        ("day,x\n" + "".join(f"{d}-Jan,1.5\n" for d in range(1, 7)), ["x"], [[1.5]] * 6),
        ("x g\n1.5 c\n2.5 c\n3.5 d", ["x"], [[1.5], [2.5], [3.5]]),
        ("Run 3 of the study\ng x\na 1.5\nb 2.5\nc 3.5", ["x"], [[1.5], [2.5], [3.5]]),
        ("Na,K\n1.5,2\n2.5,3", ["Na", "K"], [[1.5, 2], [2.5, 3]]),
        ("Na\n1.5\n2.5", ["Na"], [[1.5], [2.5]]),
        ("x,x\n1.5,2\n2.5,3", ["x", "x_2"], [[1.5, 2], [2.5, 3]]),
        ("[red],$x$,a:b\n1,2,3\n4,5,6", ["[red]", "$x$", "a:b"], [[1, 2, 3], [4, 5, 6]]),
        ("\x1b[31ma\x1b[0m,b\n1,2\n4,5", ["a", "b"], [[1, 2], [4, 5]]),
        ('a,b\n"1,200",2\n950,3', ["a", "b"], [[1200, 2], [950, 3]]),
        ("when,x\n31 Jan 2024,1.5\n2 Feb 2024,2.5", ["x"], [[1.5], [2.5]]),
        ("class,x\n1st,1.5\n3rd,2.5\n3rd,3.5", ["x"], [[1.5], [2.5], [3.5]]),
    ],
)
def test_small_tables(text, names, values):
    sample = read(text)
    assert sample.columns == names
    assert sample.frame.to_numpy().tolist() == values


def test_a_file_without_names_keeps_its_first_row():
    sample = read(BODY)
    assert sample.frame.to_numpy().tolist() == VALUES
    assert "--header" in sample.notes[0]


def test_a_first_row_with_gaps_is_data():
    frame = read("NA,NA,1.5\n1.5,2.5,3.5\n2.5,0.5,1.5").frame
    assert list(frame.index) == [1, 2, 3]


@pytest.mark.parametrize("word", ["", "NA", "n/a", "NaN", "NULL", "None", "#N/A", ".", "-", "?"])
def test_missing_values_are_named_by_their_line(word):
    sample = read("Title\n\n" + CLEAN.replace("950", word))
    assert list(sample.frame.index) == [4, 5, 6, 7, 8]
    assert list(sample.frame.index[sample.frame.mass.isna()]) == [5]
    assert sample.notes[-1] == "Left out 1 row with no value in 'mass': line 5."


def test_other_code_pages():
    text = "длина клюва,масса тела\n1.5,2\n2.5,3\n".encode("cp1251")
    assert read(text).frame.to_numpy().tolist() == [[1.5, 2], [2.5, 3]]
    assert read(text, encoding="cp1251").columns == ["длина клюва", "масса тела"]


YEARS = "town,2019,2020\na,1.5,2.5\nb,2.5,3.5\nc,0.5,1.25\n"


@pytest.mark.parametrize(
    ("text", "message", "remedy", "first"),
    [
        ("a;b\n1.234;5\n2.500;6", "'1.234' in line 2.*--decimal", {"decimal": ","}, [1234, 5]),
        ("a;b\n1,234;5\n2,500;6", "'1,234' in line 2.*--decimal", {"decimal": ","}, [1.234, 5]),
        ("a\tb\n1,234\t5\n2,500\t6", "--decimal", {"decimal": "."}, [1234, 5]),
        (YEARS, "--header or --no-header", {"header": True}, [1.5, 2.5]),
        (YEARS, "--header or --no-header", {"header": False}, [2019, 2020]),
        ("town,2019\na,1.5\nb,2.5\nc,0.5", "--header or", {"header": True}, [1.5]),
        ("13,6\n19,1\n8,25", "one number or two", {"decimal": ","}, [13.6]),
        ("13,6\n19,1\n8,25", "one number or two", {"delimiter": ","}, [13, 6]),
        ("By,Ann\nx,y\n1,2\n3,4\n5,6", "--skip-rows 1", {"skip_rows": 1}, [1, 2]),
        ("x,y\n1,2\nlost,4\n5,6", "'lost' in line 3.*--na", {"na": ("lost",)}, [1, 2]),
    ],
)
def test_an_ambiguous_file_names_the_flag_that_settles_it(text, message, remedy, first):
    with pytest.raises(InputError, match=message):
        read(text)
    assert read(text, **remedy).frame.iloc[0].tolist() == first


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace("38.8", "about 38.8"), "'höhe'.*'about 38.8' in line 4"),
        (CLEAN.replace("39.1", "#DIV/0!"), "'#DIV/0!' in line 2"),
        (CLEAN.replace("38.8", "38.8 cm"), "'38.8 cm' in line 4"),
        (CLEAN.replace("38.8", "10²"), "'10²' in line 4"),
        (SEMICOLONS.replace("38.8", "38,8"), "'38,8' in line 4"),
        ("x\noops\n1.5\n2.5\n3.5", "'oops' in line 2"),
        ("x\n1.5\n2.5\n3.5\noops", "'oops' in line 5"),
        ("g,x\na,oops\na,1.5\nb,2.5\nb,3.5", "'oops' in line 2"),
        ("x,y\n" + "<LOD,1\n" * 9 + "1.5,2\n2.5,3\n3.5,4\n", "'<LOD' in line 2"),
        (CLEAN + CLEAN, "'höhe' in line 7"),
        (CLEAN.replace("12800", "12,800"), "Line 4 has 5 fields"),
        (CLEAN.replace(",12800", ""), "Line 4 has 3 fields"),
        ("x,y\n12,345,1.5\n11,200,2.5\n17,100,0.5", "Line 1 has 2 names"),
        (CLEAN.replace("Gentoo,38", '"Gentoo,38'), "Line 4 opens a quotation mark"),
        ("My study\n\n7 1.5 2\n3 2.5 4\n9 0.5 1", "Line 1 has 2 names.*--skip-rows"),
        (HEADER, "no rows of data"),
        ("", "empty"),
        ("a,b\nx,y\nz,w", "no column of numbers"),
        ('[{"x": 1}, {"x": 2}]', "JSON"),
        (bytes(range(256)) * 4, "not text"),
    ],
)
def test_bad_files_name_the_place(content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_a_stray_word_matters_only_in_a_tested_column():
    assert read(CLEAN.replace("38.8", "lost"), ["mass"]).frame.mass.sum() == 25050


def test_a_numeric_code_for_missing_values():
    text = CLEAN.replace("38.8", "-999.0")
    assert "--na=-999" in " ".join(read(text).notes)
    assert list(read(text, na=("-999",)).frame.dropna().index) == [2, 3, 5, 6]


@pytest.mark.parametrize(
    ("name", "values", "said"),
    [
        ("season", [2007, 2008] * 5, "'season' looks like a year"),
        ("count", [3, 1, 4, 1, 5, 9, 2, 6, 5, 3], None),
    ],
)
def test_ids_and_years_are_pointed_out(name, values, said):
    text = pd.DataFrame({name: values, "x": np.linspace(0.5, 2, 10)}).to_csv(index=False)
    assert [note.split(",")[0] for note in read(text).notes] == ([f"Column {said}"] if said else [])
    assert read(text, [name, "x"]).notes == []


def test_totals_that_could_be_data_are_pointed_out():
    unlabelled = "x,y\n" + "1.5,2\n2.5,3\n" * 4 + "16,20\n"
    assert "Line 10 is the sum" in read(unlabelled).notes[0]
    subtotals = read("g,x\na,1\nb,2\nTotal,3\na,4\nb,5\nTotal,9\n")
    assert len(subtotals.frame) == 6
    assert "'Total' in line 4 and 7" in subtotals.notes[0]


@pytest.mark.parametrize(
    ("labels", "groups"),
    [
        ([" a", "a ", "None", "NA"], ["a", "a", "None"]),
        (["é", "e\u0301", "b", ""], ["é", "é", "b"]),
        (["2007", "2008", "2007", "NA"], [2007, 2008, 2007]),
        (["1.1", "1.10", "1.2", ""], ["1.1", "1.10", "1.2"]),
    ],
)
def test_groups(labels, groups):
    sample = read("g,x\n" + "".join(f"{g},{i}.5\n" for i, g in enumerate(labels)), by="g")
    assert sample.frame.g.tolist() == groups
    assert sample.notes == ["Left out 1 row with no 'g': line 5."]


@pytest.mark.parametrize(
    ("columns", "by", "message"),
    [
        (["weight"], None, "no column 'weight'.*'site', 'höhe', 'mass' or 'change'"),
        (["site"], None, "'site' .text 'Adélie' in line 2"),
        (["mass", "MASS"], None, "'mass' twice"),
        (["mass"], "mass", "makes the groups"),
        (None, "island", "no column 'island'.*--by"),
    ],
)
def test_bad_choices_of_columns(columns, by, message):
    with pytest.raises(InputError, match=message):
        read(CLEAN, columns, by)
