// Lists what is wrong with the page in each frame, with every fold open, in the element #faults.
const WORD = /[\p{Script=Latin}\p{N}][\p{Ll}\p{N}]*/gu; // a capital may start a new line
const LONGEST_WORD = 24;
const SLACK = 1.5; // pixels

function* textsOf(root) {
  const walker = root.ownerDocument.createTreeWalker(root, NodeFilter.SHOW_TEXT);
  while (walker.nextNode()) if (walker.currentNode.data.trim()) yield walker.currentNode;
}

function boxesOf(node, start, end) {
  const range = node.ownerDocument.createRange();
  range.setStart(node, start);
  range.setEnd(node, end);
  return [...range.getClientRects()].filter((box) => box.width > 0);
}

function* faultsOfText(node, width) {
  const picture = node.parentElement.closest("svg");
  const holder = picture ? picture.closest("figure") : node.parentElement.closest("td, th, p, dd");
  const { left, right } = holder ? holder.getBoundingClientRect() : { left: 0, right: width };
  for (const word of node.data.matchAll(/\S+/g)) {
    const boxes = boxesOf(node, word.index, word.index + word[0].length);
    if (boxes.some((box) => box.left < left - SLACK || box.right > Math.min(right, width) + SLACK))
      yield `text leaves its place: ${word[0].slice(0, 40)}`;
  }
  // Only a run too long for any column may be split, and the page marks those.
  if (picture || (node.parentElement.matches(".edf-long") && node.length > LONGEST_WORD)) return;
  for (const word of node.data.matchAll(WORD)) {
    const boxes = boxesOf(node, word.index, word.index + word[0].length);
    const isSplit = boxes.some((box) => box.top >= boxes[0].bottom - SLACK);
    if (isSplit) yield `a word is split: ${word[0]}`;
  }
}

function* faultsOf(page) {
  for (const fold of page.querySelectorAll("details")) fold.open = true;
  const { clientWidth, scrollWidth } = page.documentElement;
  if (scrollWidth > clientWidth) yield `the page is ${scrollWidth} px wide`;
  const root = page.querySelector(".edf-page");
  if (!root) return yield "there is no report";
  for (const element of root.querySelectorAll("div"))
    if (element.scrollWidth > element.clientWidth + SLACK && element.clientWidth)
      yield `${element.className} is ${element.scrollWidth} px wide in ${element.clientWidth}`;
  for (const element of page.querySelectorAll("script, img, b, a, [onerror], [onload]"))
    yield `a name became the element ${element.tagName}`;
  const ids = [...page.querySelectorAll("[id]")].map((element) => element.id);
  if (new Set(ids).size < ids.length) yield "an identifier is used twice";
  for (const node of textsOf(root)) yield* faultsOfText(node, clientWidth);
}

addEventListener("load", () => {
  const found = {};
  for (const frame of document.querySelectorAll("iframe")) {
    const height = Math.ceil(frame.contentDocument.documentElement.getBoundingClientRect().height);
    found[frame.name] = { height, faults: [...new Set(faultsOf(frame.contentDocument))] };
  }
  document.body.innerHTML = "<pre id=faults></pre>";
  document.getElementById("faults").textContent = JSON.stringify(found);
});
