"""The likeliest way through a script's states, in time and memory that grow linearly."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ..directions import actions_in
from .acoustic_model import ALONE, FIRST, INSIDE, LAST, SILENCE, STATES, AcousticModel
from .frames import Frames
from .pronunciation import Word

BLOCK = 200  # frames that are scored at once
BEHIND, AHEAD = 300, 600  # the states that are kept in view, about the best so far
# Costs, as log likelihoods.
PAUSE = 12.0  # of stopping within a phrase
LONG_PAUSE = 0.04  # and of each frame of that, or a first word could stray into a song's intro
UNSAID = 25.0  # of leaving out a word, for each of its sounds
UNSCRIPTED = 7.0  # of a frame of speech that is not in the script, against the best state's score
BACKGROUND = 5.0  # likewise, where it is too faint to be the speaker
DIRECTED = 3.0  # likewise, where the script has a laugh or the like
OUTSIDE = 3.0  # of a frame of a word, outside the time that its file gives it
STAY, STEP, JUMP = range(3)
NO_SOUND = -1
WAYS, BEST_FIT = 4, -16  # a byte holds how a state was reached, and its misfit from this up


class Chain(NamedTuple):
    """A pause, a word, a pause and so on. Each array has a value for each state."""

    states: Array  # the model's
    sounds: Array  # the number of the script's sound, or NO_SOUND in a pause
    step_costs: Array  # of coming from the state before
    stay_costs: Array  # of each frame in it
    jumps: Array  # another state from which it may be reached: over a pause, or over a word
    jump_costs: Array
    has_action: Array  # whether it is a pause with a laugh or the like in it
    rooms: Array  # (states, 2) the frames between which it is expected


class Route(NamedTuple):
    """Each array has a value for each frame."""

    sounds: Array  # as in Chain
    misfits: Array  # how much better the best state would have scored
    is_unscripted: Array
    has_action: Array


def _word_states(model: AcousticModel, word: Word, before: str, after: str) -> Array:
    phones = [before, *(sound.heard_as for sound in word.sounds), after]
    places = [FIRST, *[INSIDE] * (len(word.sounds) - 2), LAST] if word.sounds[1:] else [ALONE]
    states = [
        model.states_of(phones[at + 1], phones[at], phones[at + 2], place)
        for at, place in enumerate(places)
    ]
    return np.concatenate(states)


def chain_of(
    model: AcousticModel, words: Sequence[Word], rooms: Array | None, says_all: bool
) -> Chain:
    """The words may have (words, 2) rooms. With `says_all`, none can be left out."""
    size = STATES * (sum(len(word.sounds) + 1 for word in words) + 1)
    pauses = np.resize(model.plain_states[model.phones[SILENCE]], size)
    chain = Chain(
        states=pauses,
        sounds=np.full(size, NO_SOUND),
        step_costs=np.zeros(size),
        stay_costs=np.zeros(size, np.float32),
        jumps=np.zeros(size, int),
        jump_costs=np.full(size, np.inf),
        has_action=np.zeros(size, bool),
        rooms=np.tile([-np.inf, np.inf], (size, 1)),
    )
    start, sounds, before, directions = STATES, 0, SILENCE, tuple[str, ...]()
    for at, word in enumerate(words):
        end, count = start + STATES * len(word.sounds), len(word.sounds)
        is_last = word.ends_phrase or at + 1 == len(words)
        after = SILENCE if is_last else words[at + 1].sounds[0].heard_as
        chain.states[start:end] = _word_states(model, word, before, after)
        chain.sounds[start:end] = np.repeat(sounds + np.arange(count), STATES)
        chain.step_costs[end] = PAUSE * (after != SILENCE)
        chain.stay_costs[end : end + STATES] = LONG_PAUSE * (after != SILENCE)
        if at:
            chain.jumps[start], chain.jump_costs[start] = start - STATES - 1, 0
        if not says_all:
            chain.jumps[end], chain.jump_costs[end] = start - 1, UNSAID * (count + 1)
        if rooms is not None:
            chain.rooms[start:end] = rooms[at]
        directions = word.directions or directions
        chain.has_action[start - STATES : start] |= bool(actions_in(word.directions, False))
        if is_last:
            chain.has_action[end : end + STATES], directions = (
                bool(actions_in(directions, True)),
                (),
            )
        before = SILENCE if after == SILENCE else word.sounds[-1].heard_as
        start, sounds = end + STATES, sounds + count
    return chain


def _block_scores(
    model: AcousticModel, frames: Frames, chain: Chain, view: slice
) -> tuple[Array, Array]:
    """(frames, states in view) against the best state; and where a pause holds speech."""
    plain = model.plain_states.ravel()
    needed, columns = np.unique(np.r_[plain, chain.states[view]], return_inverse=True)
    scores = model.scores(frames.features, needed)[:, columns]
    scores = scores[:, len(plain) :] - scores[:, : len(plain)].max(1, keepdims=True)
    scores *= frames.trust[:, None]
    scores += frames.ear_scores[:, model.phone_of[chain.states[view]]]
    is_pause = chain.sounds[view] == NO_SOUND
    silence = scores[:, is_pause].max(1, keepdims=True, initial=-np.inf)
    other_sound = -np.where(frames.is_faint, BACKGROUND * frames.trust, UNSCRIPTED)
    scores[:, is_pause] = np.maximum(silence, other_sound[:, None])
    has_action = chain.has_action[view]
    scores[:, has_action] = scores[:, has_action].clip(-DIRECTED)
    return scores, (silence[:, 0] < -UNSCRIPTED) & ~frames.is_faint


def _advance(chain: Chain, view: slice, totals: Array, scores: Array) -> tuple[Array, Array]:
    """The totals after a block, and how each state was reached on each frame."""
    jumps = chain.jumps[view] - view.start
    step_costs = chain.step_costs[view][1:]
    jump_costs = np.where(jumps < 0, np.inf, chain.jump_costs[view])
    jumps, ways = jumps.clip(0), np.empty(scores.shape, np.uint8)
    stepped = np.full(len(totals), -np.inf)
    for frame, score in enumerate(scores):
        np.subtract(totals[:-1], step_costs, out=stepped[1:])
        jumped, walked = totals[jumps] - jump_costs, np.maximum(totals, stepped)
        ways[frame] = np.where(jumped > walked, JUMP, stepped > totals)
        totals = np.maximum(walked, jumped) + score
    return totals, ways


def best_route(model: AcousticModel, frames: Frames, chain: Chain) -> Route | None:
    """The likeliest route, or None if the recording ends long before the script."""
    count = len(chain.states)
    totals = np.where(np.arange(count) <= STATES, 0, -np.inf)
    blocks, unscripted, view = [], [], slice(0, 0)
    for first in range(0, len(frames), BLOCK):
        best = view.start + int(totals[view].argmax()) if first else 0
        start = max(min(best - BEHIND, count - BEHIND - AHEAD), view.start)
        view = slice(start, min(start + BEHIND + AHEAD, count))
        scores, is_speech = _block_scores(model, frames[first : first + BLOCK], chain, view)
        now, (earliest, latest) = first + np.arange(len(scores))[:, None], chain.rooms[view].T
        is_outside = (now < earliest) | (now > latest)
        costs = OUTSIDE * is_outside + chain.stay_costs[view]
        totals[view], ways = _advance(chain, view, totals[view], scores - costs)
        misfit = (np.trunc(-scores) - BEST_FIT).clip(0, 255 // WAYS).astype(np.uint8)
        blocks.append((start, misfit * WAYS + ways))
        unscripted.append(is_speech)
    # It may end on the last word, or in the pause after it.
    state = count - STATES - 1 + int(totals[-STATES - 1 :].argmax())
    if not np.isfinite(totals[state]):
        return None
    visited, misfits = [], []
    for start, packed in reversed(blocks):
        for row in packed[::-1]:
            cost, way = divmod(int(row[state - start]), WAYS)
            visited.append(state)
            misfits.append(cost + BEST_FIT)
            state = int(chain.jumps[state]) if way == JUMP else state - way
    sounds, has_action = chain.sounds[visited[::-1]], chain.has_action[visited[::-1]]
    is_unscripted = np.concatenate(unscripted) & (sounds == NO_SOUND) & ~has_action
    return Route(sounds, np.array(misfits[::-1]), is_unscripted, has_action)
