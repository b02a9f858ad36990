"""The report on a fusion of resolutions: the tree, and the histogram at each of its nodes."""

from __future__ import annotations

import numpy as np

from ..core.fusion import Fusion, MixelTree, Node
from .charts import Axis, Bars, Line, Mark, bar, chart
from .markup import Content, Markup, shortened, svg, tag
from .page import (
    ACCENT,
    Page,
    class_name,
    figure,
    key_figures,
    legend,
    number,
    paragraph,
    percent,
    section,
    table,
)

_CURVES = {"first side": ACCENT, "second side": "#b8482a", "mixed pixels": "#7a4fa8"}
_SCENE, _UNRELIABLE = "#aab6bc", "#fbe7b2"
_ROW = 30


def fusion_page(fusion: Fusion, pixels: np.ndarray, fine_share: float, maps: Content) -> Page:
    """`pixels` are the map's, by class, and `maps` its pictures."""
    tree = fusion.tree
    figures = {
        "Decided by the coarse image": percent(1 - fine_share),
        "Decided by the fine image": percent(fine_share),
        "Purity asked of a branch": percent(tree.purity),
    }
    shares = pixels / max(pixels.sum(), 1)
    rows = (
        (class_name(each), percent(prior), number(count), percent(share), bar(share, each.colour))
        for each, prior, count, share in zip(tree.legend.mapped, fusion.priors, pixels, shares)
    )
    classes = table(["Class", "Prior in the fine image", "Pixels", "Share", ""], rows)
    how = paragraph(
        "Each node parts its classes in two along one axis of the coarse image. A pixel goes down "
        "a branch where that side holds enough of the fitted density. In the unreliable range the "
        "fine image chooses among the node's classes. Without fine data, the likelier branch does."
    )
    nodes = [_node_section(tree, index) for index in range(len(tree.nodes))]
    sections = [section("Map", classes, maps), section("Decision tree", how, _drawing(tree)), nodes]
    return Page("Fused resolutions", key_figures(figures), sections)


def _drawing(tree: MixelTree) -> Markup:
    """The root on the left, and a row for each class on the right."""
    rows, depths = np.zeros(len(tree.legend)), np.zeros(len(tree.legend), int)
    for node in tree.nodes:
        rows[node.split.sides[1]] += len(node.split.sides[0])
        depths[node.classes] += 1
    step = max(min(130, 600 // int(depths.max())), 28)
    right = 20 + step * int(depths.max())
    ends = {(k,): (right, _ROW * (rows[k] + 0.5)) for k in tree.nodes[0].classes}
    leaves = [
        [
            tag("rect", x=x, y=y - 7, width=14, height=14, rx=2, fill=tree.legend[k].colour),
            tag("text", shortened(tree.legend[k].name, 28), x=x + 20, y=y + 4),
        ]
        for (k,), (x, y) in ends.items()
    ]
    height, branches, knots = _ROW * len(leaves), [], []
    for index, node in reversed(list(enumerate(tree.nodes))):
        children = [ends[tuple(side)] for side in node.split.sides]
        x, y = min(x for x, _ in children) - step, sum(y for _, y in children) / 2
        ends[tuple(node.classes)] = x, y
        branches += [
            tag("path", d=f"M{x} {y:g}V{end_y:g}H{end_x}", stroke=colour)
            for (end_x, end_y), colour in zip(children, _CURVES.values())
        ]
        knots += [
            tag("circle", cx=x, cy=y, r=12, fill="#3c4a52"),
            tag("text", str(index + 1), x=x, y=y + 4, text_anchor="middle", class_="light title"),
        ]
    drawing = svg(
        right + 220, height, tag("g", branches, fill="none", stroke_width=2), knots, leaves
    )
    return figure(drawing, caption="The numbers are those of the nodes below.")


def _node_section(tree: MixelTree, index: int) -> Markup:
    node = tree.nodes[index]
    members: list[Content] = [legend(tree.legend.subset(side)) for side in node.split.sides]
    rows = zip(_CURVES, [*members, "of both sides"], map(percent, node.fit.weights))
    key = {"scene": _SCENE} | _CURVES | {"unreliable range": _UNRELIABLE}
    count = node.histogram.counts.sum()
    return section(
        f"Node {index + 1}",
        paragraph(
            f"The split is by {tree.bands_of(node)}. The symmetric Kullback–Leibler divergence "
            f"between its sides is {number(node.split.divergence, 1)}."
        ),
        table(["Curve", "Classes", "Fitted share"], rows, text_columns=2),
        figure(
            _histogram(node, tree.purity),
            legend(key),
            caption=f"From {count:,} sampled coarse pixels that come down to this node.",
        ),
    )


def _histogram(node: Node, purity: float) -> Markup:
    edges = node.histogram.edges[::4]
    counts = node.histogram.counts.reshape(-1, 4).sum(axis=1)
    heights = counts / max(counts.sum(), 1) / np.diff(edges)
    values = np.linspace(edges[0], edges[-1], 400)
    curves = node.fit.densities(values)
    top = 1.05 * max(heights.max(), curves.max())
    reliable = node.fit.judge((values[:-1] + values[1:]) / 2, purity)[1]
    marks: list[Mark] = [
        Bars(values, top * ~reliable, _UNRELIABLE, 1),
        Bars(edges, heights, _SCENE),
    ]
    marks += [Line(values, curve, colour) for curve, colour in zip(curves, _CURVES.values())]
    x = Axis("First principal component of the standardised bands", (edges[0], edges[-1]))
    return chart(x, Axis("Density", (0, top)), marks, height=250)
