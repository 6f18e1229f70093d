"""What a reader of the page would see."""

import itertools

_BOXES = """selector => [...document.querySelectorAll(selector)].map(element => {
    const {left, right, top, bottom} = element.getBoundingClientRect();
    return {left, right, top, bottom, text: element.textContent};
})"""
#: Each text that is under 10 px, or that lies outside the page or outside a box that clips it.
#: What can be scrolled to is not cut off, unless it is on paper.
_ILLEGIBLE = """paper => {
    const faults = [], texts = document.createTreeWalker(document.body, NodeFilter.SHOW_TEXT);
    const page = document.documentElement.getBoundingClientRect(), style = getComputedStyle;
    while (texts.nextNode()) {
        const {data, parentElement: element} = texts.currentNode, range = new Range();
        range.selectNode(texts.currentNode);
        const box = range.getBoundingClientRect();
        if (!data.trim() || !box.width || !element.checkVisibility()) continue;
        const size = (element.getScreenCTM?.().a ?? 1) * parseFloat(style(element).fontSize);
        if (size < 10) faults.push(`small: ${data}`);
        if (data.length > 8 && box.width < 40) faults.push(`squeezed: ${data}`);
        const beside = edge => box.left < edge.left - 1 || box.right > edge.right + 1;
        let cut = beside(page), scrolls = false;
        for (let frame = element; frame; frame = frame.parentElement) {
            const {overflowX, overflowY} = style(frame), edge = frame.getBoundingClientRect();
            scrolls ||= overflowY === "auto" && !paper;
            cut ||= overflowX !== "visible" && beside(edge);
            cut ||= overflowY !== "visible" && !scrolls && box.bottom > edge.bottom + 2;
        }
        if (cut) faults.push(`cut: ${data}`);
    }
    return faults;
}"""


def boxes(page, selector):
    return page.evaluate(_BOXES, selector)


def overlap(a, b, slack=0):
    across = min(a["right"], b["right"]) - max(a["left"], b["left"])
    return min(across, min(a["bottom"], b["bottom"]) - max(a["top"], b["top"])) > slack


def overlapping(page, selector, slack=0):
    """The texts of each two elements that cover one another."""
    pairs = itertools.combinations(boxes(page, selector), 2)
    return [(a["text"], b["text"]) for a, b in pairs if overlap(a, b, slack)]


def illegible(page, *, paper=False):
    return page.evaluate(_ILLEGIBLE, paper)
