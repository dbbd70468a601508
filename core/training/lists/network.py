"""Fitting the ranker's network to answered questions.

The loss is the cross-entropy of the softmax over a question's candidates (ListNet, Cao et al. 2007),
minimised by Adam. The weights that are kept are a running average, which is steadier than any one step's.
"""

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...arrays import Floats
from ...data.content import name_hash
from ...kernels.lists.network import UNITS_AT_ONCE
from ...kernels.threads import fixed_bounds, run_blocks
from ...recommend.ranker import UNSEEN_BY_NETWORK, FixedWeights, Inputs, Layer, Network
from ...recommend.signals.table import FEATURES

_UNITS = (64, 32)  # of the hidden layers, which every candidate of every list goes through
_QUESTIONS_AT_ONCE = 64  # the batch: a larger one gives steadier steps, and fewer
_BLOCKS = 2  # of a batch, for threads. It is fixed, so that their number does not change the result.
_STACKED_AT_ONCE = 25  # examples in one thread's block, which bounds its copies
_EPOCHS = 8  # more take longer, and fit the examples' noise
_FEWEST_STEPS = 80  # so that a small log still moves the weights from their start
_STEP = 5e-3  # Adam's learning rate
# The weight decay holds the ranker near its fixed weights. It is this over the number of examples, as a
# prior would be, since a few hundred are soon learned by heart.
_PRIOR_EXAMPLES = 2000
_MOST_DECAY = 3.0  # more would keep a small log from teaching even what is plain
_MOMENTUM = 0.9  # Adam's β₁, as usual
_SQUARES_MOMENTUM = 0.99  # Adam's β₂, below the usual 0.999 since a run is short
_SCALING_EXAMPLES = 600  # enough to find each feature's unit and range


class Example(NamedTuple):
    """A sample of one question's candidates, a column each."""

    table: Floats
    offsets: Floats  # what is added to the log of a score before the softmax
    gains: Floats


class _Examples(NamedTuple):
    """By question and candidate, padded with offsets of −∞."""

    inputs: Floats
    offsets: Floats
    gains: Floats


def fit_network(
    examples: Sequence[Example], fixed: FixedWeights, seed: int, progress: Callable[[float], None]
) -> Network:
    rng = np.random.default_rng(seed)
    inputs, means, spreads = _scales(
        [examples[place] for place in rng.permutation(len(examples))[:_SCALING_EXAMPLES]], fixed
    )
    data = _stack(examples, fixed, inputs, means, spreads)
    sizes = len(means), *_UNITS, 1
    shapes = [shape for pair in pairwise(sizes) for shape in (pair, (pair[1],))]
    weights = np.zeros(sum(int(np.prod(shape)) for shape in shapes), np.float32)
    layers = _views(weights, shapes)
    for matrix in layers[:-2:2]:
        matrix[:] = rng.standard_normal(matrix.shape) / np.sqrt(len(matrix))
    mean, squares, average = np.zeros_like(weights), np.zeros_like(weights), weights.copy()

    steps = max(_EPOCHS * len(examples) // _QUESTIONS_AT_ONCE, _FEWEST_STEPS)
    rounds = steps * _QUESTIONS_AT_ONCE // len(examples) + 1
    order = np.concatenate([rng.permutation(len(examples)) for _ in range(rounds)])
    decay = min(_PRIOR_EXAMPLES / len(examples), _MOST_DECAY)
    for step in range(1, steps + 1):
        bounds = range(
            (step - 1) * _QUESTIONS_AT_ONCE, step * _QUESTIONS_AT_ONCE + 1, _QUESTIONS_AT_ONCE // _BLOCKS
        )
        parts = run_blocks(
            lambda first, last: _gradient(layers, _Examples(*(each[order[first:last]] for each in data))),
            bounds,
        )
        gradient = sum(parts) / _QUESTIONS_AT_ONCE
        mean += (1 - _MOMENTUM) * (gradient - mean)
        squares += (1 - _SQUARES_MOMENTUM) * (gradient**2 - squares)
        move = mean / (1 - _MOMENTUM**step) / (np.sqrt(squares / (1 - _SQUARES_MOMENTUM**step)) + 1e-6)
        weights -= _STEP * (move + decay * weights)
        average += (weights - average) * max(1 / step, 4 / steps)
        progress(step / steps)
    return _network(inputs, means, spreads, _views(average, shapes), data)


def _scales(sample: Sequence[Example], fixed: FixedWeights) -> tuple[Inputs, Floats, Floats]:
    """The features that vary, their units and ranges, and the mean and the spread of the inputs they give."""
    table = np.concatenate([example.table for example in sample], axis=1)
    log_fixed = fixed.logs(table)[0]
    rows = [row for row in np.flatnonzero(np.ptp(table, axis=1) > 0).tolist() if row not in UNSEEN_BY_NETWORK]
    names = np.array([name_hash(FEATURES[row]) for row in rows], np.uint32)
    sizes = (np.abs(table[row][table[row] != 0]) for row in rows)
    units = np.array([max(np.quantile(size, 0.3), size.max() * 1e-5) for size in sizes], np.float32)
    unbounded = np.full(len(rows) + 1, np.inf, np.float32)
    inputs = Inputs(names, units, -unbounded, unbounded).of(table, log_fixed)[:, : len(log_fixed)]
    lows, highs = inputs.min(axis=1), inputs.max(axis=1)
    spreads = np.maximum(inputs.std(axis=1), (highs - lows) / 12 + 1e-6)
    return Inputs(names, units, lows - spreads, highs + spreads), inputs.mean(axis=1), spreads


def _stack(
    examples: Sequence[Example], fixed: FixedWeights, inputs: Inputs, means: Floats, spreads: Floats
) -> _Examples:
    shape = len(examples), max(len(example.gains) for example in examples)
    data = _Examples(
        np.zeros((*shape, len(means)), np.float32),
        np.full(shape, -np.inf, np.float32),
        np.zeros(shape, np.float32),
    )

    def fill(first: int, last: int) -> None:
        tables, offsets, gains = zip(*examples[first:last], strict=True)
        table, is_used = np.concatenate(tables, axis=1), np.arange(shape[1]) < np.c_[list(map(len, gains))]
        log_fixed = fixed.logs(table)[0]
        standard = (inputs.of(table, log_fixed)[:, : len(log_fixed)] - means[:, None]) / spreads[:, None]
        parts = standard.T, np.concatenate(offsets) + log_fixed, np.concatenate(gains)
        for target, values in zip(data, parts, strict=True):
            target[first:last][is_used] = values

    run_blocks(fill, fixed_bounds(len(examples), _STACKED_AT_ONCE))
    return data


def _views(flat: Floats, shapes: Sequence[tuple[int, ...]]) -> list[Floats]:
    ends = np.cumsum([np.prod(shape) for shape in shapes])[:-1]
    return [part.reshape(shape) for part, shape in zip(np.split(flat, ends), shapes, strict=True)]


def _forward(layers: list[Floats], batch: _Examples) -> tuple[list[Floats], Floats]:
    """Each layer's inputs, and the logits."""
    seen = [batch.inputs.reshape(-1, batch.inputs.shape[-1])]
    for matrix, biases in zip(layers[:-2:2], layers[1:-2:2], strict=True):
        hidden = seen[-1] @ matrix
        hidden += biases
        seen.append(np.maximum(hidden, 0, out=hidden))
    return seen, (seen[-1] @ layers[-2]).reshape(batch.offsets.shape) + batch.offsets


def _gradient(layers: list[Floats], batch: _Examples) -> Floats:
    seen, logits = _forward(layers, batch)
    chances = np.exp(logits - logits.max(axis=1, keepdims=True))
    chances *= batch.gains.sum(axis=1, keepdims=True) / chances.sum(axis=1, keepdims=True)
    errors, parts = (chances - batch.gains).reshape(-1, 1), []
    ones = np.ones(len(errors), np.float32)
    for depth in reversed(range(len(seen))):
        parts += [ones @ errors, (seen[depth].T @ errors).ravel()]
        if depth:
            errors = errors @ layers[2 * depth].T if errors.shape[1] > 1 else errors * layers[2 * depth].T
            errors *= seen[depth] > 0
    return np.concatenate(parts[::-1])


def _network(
    inputs: Inputs, means: Floats, spreads: Floats, layers: list[Floats], data: _Examples
) -> Network:
    """The first layer takes over the standardising, and the last makes a list's scores add up to about 1."""
    logits = _forward(layers, _Examples(*(each[:: len(each) // 500 + 1] for each in data)))[1]
    first = layers[0] / spreads[:, None]
    output = np.pad(layers[4], ((0, 0), (0, UNITS_AT_ONCE - 1)))
    level = np.full(UNITS_AT_ONCE, -np.median(np.logaddexp.reduce(logits, axis=1)), np.float32)
    return Network(
        inputs,
        Layer(first, layers[1] - means @ first),
        Layer(layers[2].copy(), layers[3].copy()),
        Layer(output, level),
    )
