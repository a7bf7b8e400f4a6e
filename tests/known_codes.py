"""Small codes whose loss is known by a formula of their own, as erasure models."""

import math

import numpy as np

from designer.loss.model import ErasureModel
from designer.packets.schedule import Schedule


def blocks_in_slots(k, m, period="declared"):
    """Slots come in blocks of k + m. With over m of them erased, the erased messages are lost."""
    n = k + m

    def lost(erased):
        row = np.append(erased.any(axis=0), np.zeros(-erased.shape[1] % n, bool)).reshape(-1, n)
        return (row & (row.sum(axis=1, keepdims=True) > m)).ravel()[: erased.shape[1] - (n - 1)]

    return ErasureModel.of_slots(lost, n - 1, 1, n if period == "declared" else period)


def repair_blocks(k, m, hops=1):
    """After every k messages come m repair packets, in the last one's slot."""

    def lost(erased, slots):
        row = np.logical_or.reduce(erased)
        row = np.append(row, np.zeros(-len(row) % (k + m), bool)).reshape(-1, k + m)
        return (row[:, :k] & (row.sum(axis=1, keepdims=True) > m)).ravel()[: slots - (k - 1)]

    return ErasureModel(lost, k - 1, (Schedule((1,) * (k - 1) + (1 + m,)),) * hops, k)


def binomial_tail(n, least, p):
    return sum(math.comb(n, c) * p**c * (1 - p) ** (n - c) for c in range(max(0, least), n + 1))


def block_losses(channel, weights, k, m):
    """The shares of messages and of whole blocks lost, by counting along the channel's chain.

    The block takes one step of the channel for each of `weights`, and an erased step costs that
    many packets. The first k steps each hold a message.
    """
    start, step, erase = channel.markov
    # [erased packets, erased messages, state]
    mass = np.zeros((sum(weights) + 1, k + 1, len(start)))
    mass[0, 0] = start
    for index, weight in enumerate(weights):
        hit = np.roll(mass * erase, (weight, int(index < k)), axis=(0, 1))
        mass = (mass * (1 - erase) + hit) @ step
    failed = mass[m + 1 :].sum(axis=(0, 2))
    return failed @ np.arange(k + 1) / k, failed[1:].sum()


def queue(k, n, T):
    """Each slot adds k to a debt, and each packet that arrives pays n of it. An erased message is
    lost unless the debt is 0 within T slots. Its memory is long where k / n is near 1 - loss."""

    def lost(erased):
        walk = np.cumsum(np.where(erased[0], k, k - n))
        clear = np.cumsum(walk <= np.minimum.accumulate(np.minimum(walk, 0)))
        due = len(walk) - T
        return erased[0, :due] & (clear[T:] == clear[:due])

    return ErasureModel.of_slots(lost, T, 1, period=1)


def queue_loss(k, n, T, channel):
    """By the Markov chain of channel state and debt."""
    start, step, erase = channel.markov
    size = 4 * (n - k) * (T + 1) + 40 * k

    def advance(mass):
        mass = mass @ step
        erased, arrived = np.zeros_like(mass), np.zeros_like(mass)
        erased[k:] = (mass * erase)[:-k]
        paid = mass * (1 - erase)
        arrived[: k - n], arrived[0] = paid[n - k :], paid[: n - k + 1].sum(axis=0)
        return erased, arrived

    mass = np.zeros((size, len(start)))
    mass[0] = start
    for _ in range(6 * T + 300):
        mass = sum(advance(mass))
    waiting, _ = advance(mass)
    for _ in range(T):
        waiting = sum(advance(waiting))
        waiting[0] = 0
    return waiting.sum()
