"""The published method, written to be read: exact fractions, plain loops, nothing shared with the product."""

import math
from fractions import Fraction
from itertools import combinations

import numpy as np


def deviance(rows):
    total = Fraction(0)
    for cells in zip(*rows, strict=True):
        mean = sum(cells) / len(cells)
        total += sum((cell - mean) ** 2 for cell in cells)
    return total


def best_split(data, members):
    best = (0, None, None)
    whole = deviance([data[i] for i in members])
    for column in range(len(data[0])):
        for cut in sorted({data[i][column] for i in members})[:-1]:
            left = [i for i in members if data[i][column] <= cut]
            right = [i for i in members if data[i][column] > cut]
            gain = whole - deviance([data[i] for i in left]) - deviance([data[i] for i in right])
            if gain > best[0]:
                best = (gain, left, right)
    return best


def grow(data, members, minsize, least_gain, refused):
    node = {"rows": members, "children": []}
    if len(members) >= minsize:
        gain, left, right = best_split(data, members)
        if gain > 0 and gain >= least_gain:
            node["children"] = [grow(data, side, minsize, least_gain, refused) for side in (left, right)]
        elif gain > 0:
            refused.append(gain)
    return node


def nodes(node):
    return [node, *(below for child in node["children"] for below in nodes(child))]


def leaves(root):
    return [node["rows"] for node in nodes(root) if not node["children"]]


def dissimilarity(data, first, second, delta):
    def one_way(sources, targets):
        distances = sorted(min(math.dist(data[i], data[j]) for j in targets) for i in sources)
        share = max(1, math.floor(Fraction(str(delta)) * len(sources)))
        return math.fsum(distances[:share]) / share

    return round(max(one_way(first, second), one_way(second, first)), 12)


def labels(table, *, minsize, mindev, delta, epsilon=0.0, n_clusters=None, eta=None, eta_quantile=None):
    data = [[Fraction(float(cell)) for cell in row] for row in table]
    everyone = list(range(len(data)))
    least_gain = Fraction(str(mindev)) * deviance(data)
    while True:
        refused = []
        root = grow(data, everyone, minsize, least_gain, refused)
        if len(leaves(root)) >= (n_clusters or 1) or not refused:
            break
        least_gain = max(refused)

    pruned = []
    while epsilon > 0 and len(leaves(root)) > (n_clusters or 1):
        twigs = [n for n in nodes(root) if n["children"] and not any(c["children"] for c in n["children"])]
        gaps = [dissimilarity(data, *(child["rows"] for child in twig["children"]), delta) for twig in twigs]
        if min(gaps) > epsilon:
            break
        pruned.append(min(gaps))
        twigs[gaps.index(min(gaps))]["children"] = []

    groups = leaves(root)
    if eta_quantile is not None and len(groups) > 1:
        eta = np.quantile([dissimilarity(data, a, b, delta) for a, b in combinations(groups, 2)], eta_quantile)
    partitions, heights = [groups], []
    while len(groups) > 1:
        pairs = combinations(range(len(groups)), 2)
        height, i, j = min((dissimilarity(data, groups[i], groups[j], delta), i, j) for i, j in pairs)
        groups = [group + groups[j] if at == i else group for at, group in enumerate(groups) if at != j]
        partitions.append(groups)
        heights.append(height)

    if n_clusters is not None:
        merges = max(0, len(partitions) - n_clusters)
    elif eta is not None:
        merges = next((at for at, height in enumerate(heights) if not height < round(eta, 12)), len(heights))
    else:
        steps = [max(pruned, default=math.inf), *heights]
        jumps = [round(steps[at + 1] - steps[at], 10) for at in range(len(heights))]
        merges = jumps.index(max(jumps)) if len(heights) > 1 else 0
    return [next(at for at, group in enumerate(partitions[merges]) if row in group) for row in everyone]
