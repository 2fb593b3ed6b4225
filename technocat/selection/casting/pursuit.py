"""Casting: who plays each source, and with which roles at each of its objects.

It is a matching pursuit (Mallat and Zhang 1993) over all sources together. Each source is given a lead player of its
own. Then, round by round, every object takes the role that adds most to those that it has, if that is worth its cost.
A source pays for each new player, and more for one whom another source needs, so the sources stay apart.
It pays for each new role too, so it has a small *repertoire*, of which every object takes what suits it.

A role's *merit* is its gain less its costs, as a share of the *stake*, which is what the best lead gains there.
Choices that are about as good go by a fixed order of preference: the source's usual role, a plain technique, a D or an
A, and the player who is higher in the score.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np

from technocat.model.arrays import Booleans, Floats, Integers
from technocat.model.segment import CLEAR_DB
from technocat.selection.casting.offers import effort, roles_for
from technocat.selection.casting.players import lead_players
from technocat.selection.casting.roles import Cue, FigureRole
from technocat.selection.casting.steering import Steerer
from technocat.selection.casting.troupes import Troupe
from technocat.selection.parts import PlayerPart

_MOST_ROLES, _MOST_RINGING_ROLES = 4, 9
_LEAST_STAKE = 0.25  # of an object's worth
# An object that has so much of its source's usual worth is written, whatever it gains.
_PLAIN_SHARE, _PLAIN_CALL_SHARE = 0.2, 0.04
_SEED_SHARE, _SCORE_ORDER = 0.02, 0.08  # efforts, which only break ties
_ANY_MERIT = -9.0
_MOST_COLOURS = 12
_WITH_DETAIL = 2.0  # a note gains so many times as much where quick changes count too
# Costs, as shares of the stake.
_FURTHER_ROLE, _FURTHER_PARTIAL = 0.04, 0.01
_ANOTHERS_PLAYER, _ANOTHERS_NOTE, _UNSTEERED = 0.1, 0.8, 1.2
_RARE_ROLE = 0.5  # of its merit, that a role loses for not being in the source's repertoire


class _Round(NamedTuple):
    """What a source asks before it takes on a further player or role, as a share of its stakes at all its objects.

    A player counts only where they better the others by a `margin`. A role that is not the usual one loses the share
    `straying` of its merit, or of `usual_merit` if that is more.
    """

    as_lead: bool
    margin: float
    new_player: float
    new_role: float
    usual_merit: float
    straying: float = 0.08


_LEADS, _FURTHER = _Round(True, 0.5, 0.02, 0.06, 1.0), _Round(False, 0.0, 0.005, 0.06, 0.3)
_DRUMMING = _Round(True, 0.0, 0.002, 0.002, 0.2, 0.005)


class _Offers(NamedTuple):
    """Roles with their gains and their best levels at each object."""

    roles: list[FigureRole]
    gains: Floats
    steps: Integers


class Casting:
    def __init__(self, parts: Sequence[PlayerPart], troupes: Sequence[Troupe], steerer: Steerer) -> None:
        self._parts, self._steerer, self._inputs = list(parts), steerer, parts[0].search.inputs
        techniques = self._inputs.palette.techniques
        self._leanings = dict(zip(techniques, _SEED_SHARE * self._inputs.leanings(techniques), strict=True))
        self._leads = {troupe: offers for troupe in troupes if (offers := self._offers(troupe, parts, as_lead=True))}
        self._stakes = {troupe: np.maximum(own.gains.max(axis=0), _LEAST_STAKE) for troupe, own in self._leads.items()}
        self.troupes = sorted(self._leads, key=lambda troupe: -troupe.weight)
        self._weights = np.array([troupe.weight for troupe in self.troupes])
        self._auditions = np.array([self._audition(troupe) for troupe in self.troupes]).reshape(-1, len(parts))
        self._thinned: set[Cue] = set()
        self._overlaps = np.array([[one.overlap(other) for other in self.troupes] for one in self.troupes])

    def losses_without(self) -> dict[PlayerPart, float]:
        """For each player, the share of all gains that would be lost without them."""
        merits, losses = np.maximum(self._auditions, -1), {}
        for seat, part in enumerate(self._parts):
            lost = merits.max(axis=1) - np.delete(merits, seat, axis=1).max(axis=1, initial=-1)
            losses[part] = float(lost @ self._weights / (self._weights.sum() + 1e-30))
        return losses

    def cast(self, resting: Collection[PlayerPart] = ()) -> None:
        """Fill in each troupe's players and figures. The `resting` players get nothing."""
        if not self.troupes:
            return
        merits = np.where([part in resting for part in self._parts], -np.inf, self._auditions)
        for troupe, seat in zip(self.troupes, lead_players(merits, self._weights**0.5, self._overlaps), strict=True):
            troupe.players = [self._parts[seat]]
        free = [part for part in self._parts if part not in resting]
        going = [troupe for troupe in self.troupes if self._add_roles(troupe, self._leads[troupe], free, _LEADS)]
        for done in range(1, _MOST_RINGING_ROLES):
            self._inputs.progress("Casting", done, _MOST_RINGING_ROLES)
            going = [
                troupe for troupe in going if troupe.trial.rings or (done < _MOST_ROLES and not troupe.is_in_a_wash)
            ]
            offered = ((troupe, self._offers(troupe, free, as_lead=False)) for troupe in going)
            going = [troupe for troupe, offers in offered if offers and self._add_roles(troupe, offers, free, _FURTHER)]
        for cues in (cues for troupe in self.troupes for cues in troupe.figures.values() if cues):
            cues[:] = [cue for cue in cues if cue not in self._thinned and cues[0] not in self._thinned]
        for troupe in self.troupes:
            troupe.is_steered = self._steerer.picks_each
            troupe.usual_gain = _WITH_DETAIL * float(np.mean(troupe.trial.worths * self._stakes[troupe])) + 1e-9
            troupe.colours = [] if troupe.trial.rings else self._family(troupe, free)

    def _family(self, troupe: Troupe, free: Sequence[PlayerPart]) -> list[FigureRole]:
        """The colours that a source has been given, and the next best of its players and of idle percussionists."""
        given = [cue.role for cues in troupe.figures.values() for cue in cues]
        colours = {(role.technique, role.pitch): role for role in given if not role.follows}
        if self._steerer.has_a_say or any(role.follows for role in given):
            return list(colours.values())
        roles, gains, _ = self._leads[troupe]
        merits = gains / self._stakes[troupe] - self._costs(troupe, roles, as_lead=False)[:, None]
        merits = np.maximum(merits, 0) @ troupe.trial.worths
        taken = {part for other in self.troupes if other.source != troupe.source for part in other.players}
        players = {*troupe.players, *(part for part in free if part not in taken and not part.player.pitched)}
        ranked = (roles[number] for number in np.argsort(-merits, kind="stable").tolist() if merits[number] > 0)
        kin = {(role.technique, role.pitch): role for role in ranked if role.part in players and not role.follows}
        return list((colours | dict(islice(kin.items(), _MOST_COLOURS))).values())

    def _offers(self, troupe: Troupe, parts: Sequence[PlayerPart], *, as_lead: bool) -> _Offers | None:
        trial = troupe.trial
        if not (roles := roles_for(trial, parts, troupe.allowed, as_lead=as_lead, many=self._steerer.picks_each)):
            return None
        gains, steps = trial.gains(roles)
        orders = {part: _SCORE_ORDER * seat / len(self._parts) for seat, part in enumerate(self._parts)}
        efforts = [effort(trial, role) + self._leanings[role.technique] + orders[role.part] for role in roles]
        gains -= np.outer(efforts, np.maximum(gains.max(axis=0), _LEAST_STAKE / 4 if as_lead else 0))
        if as_lead:
            unlikeness = self._steerer.unlikeness_of_roles(trial.indices, roles)
            gains -= _UNSTEERED * unlikeness * np.maximum(gains.max(axis=0), _LEAST_STAKE)
        return _Offers(roles, gains, steps)

    def _audition(self, troupe: Troupe) -> Floats:
        """Each player's merit as the source's lead, and -inf for one who cannot lead it."""
        (roles, gains, _), worths = self._leads[troupe], troupe.trial.worths
        bests = [gains[[role.part is part for role in roles]].max(axis=0, initial=-np.inf) for part in self._parts]
        return np.asarray(np.array(bests) @ worths / (self._stakes[troupe] @ worths))

    def _add_roles(self, troupe: Troupe, offers: _Offers, free: Sequence[PlayerPart], terms: _Round) -> bool:
        """Give each object one more role if it is worth it, and return whether any was."""
        trial, roles, terms = troupe.trial, offers.roles, _terms(troupe, terms)
        merits = offers.gains / self._stakes[troupe] - self._costs(troupe, roles, as_lead=terms.as_lead)[:, None]
        merits[~troupe.has_room_for(roles) | np.array([[role.part not in free] for role in roles])] = -np.inf
        if not np.isfinite(merits).any():
            return False
        # All is cast at the greatest density and thinned afterwards, so a curve changes no source's players.
        factors = np.array([trial.search.price_factor(one.onset_s) for one in trial.objects])
        least, least_here = (self._least_merits(troupe, own, as_lead=terms.as_lead) for own in (factors.min(), factors))
        floored = np.maximum(merits, _ANY_MERIT if terms.as_lead else np.minimum(least, -_ANY_MERIT))
        in_troupe, in_repertoire, usual = self._repertoire(troupe, roles, floored, terms)
        own_merits = np.where(in_troupe[:, None], merits, -np.inf)
        if terms.as_lead or (own_merits[usual] > least).any():
            roles[usual].part.take_up(roles[usual].technique)
        straying = _straying(troupe, roles, usual, terms.straying) + _RARE_ROLE * ~in_repertoire[:, None]
        own_merits -= straying * np.maximum(own_merits.max(axis=0), terms.usual_merit)

        taken = defaultdict(list)
        for number, index in enumerate(trial.indices):
            order = np.argsort(-own_merits[:, number], kind="stable").tolist()
            order = self._steerer.order(index, roles, order) if terms.as_lead else order
            is_given = terms.as_lead and self._steerer.is_given(index)
            if order and (is_given or own_merits[order[0], number] > least[number]):
                others = _understudies(troupe, roles, merits[:, number], order[0], number) if terms.as_lead else ()
                step = int(offers.steps[order[0], number])
                cues = [Cue(index, role, step, others) for role in roles[order[0]].at(number)]
                troupe.figures[index] += cues
                taken[order[0]].append(number)
                if not is_given and own_merits[order[0], number] <= least_here[number]:
                    self._thinned.update(cues)
        for number, objects in taken.items():
            trial.cast(roles[number], np.array(objects), offers.steps[number])
            roles[number].part.take_up(roles[number].technique)
            troupe.players = list(dict.fromkeys([*troupe.players, roles[number].part]))
        return bool(taken)

    def _least_merits(self, troupe: Troupe, factors: Floats, *, as_lead: bool) -> Floats:
        """What a role must gain at each object. A lead need gain nothing where a listener would miss the object."""
        trial, search = troupe.trial, troupe.trial.search
        at_stake = trial.worths * self._stakes[troupe] * troupe.weight**0.5 + 1e-12
        for_a_note = search.note_price() / search.price_factor() / at_stake
        if not as_lead:
            is_open = [bool(troupe.figures.get(index)) and not self._steerer.is_exact(index) for index in trial.indices]
            least = np.maximum(_FURTHER_PARTIAL if trial.rings else _FURTHER_ROLE, trial.smoothed(for_a_note))
            return np.where(is_open, least * factors, np.inf)
        is_sharp = np.array([one.strength_db >= CLEAR_DB for one in trial.objects]) | search.is_music(trial.indices[0])
        share = _PLAIN_CALL_SHARE if trial.shape == "call" else _PLAIN_SHARE
        is_plain = trial.worths > share * factors * np.percentile(trial.worths, 75)
        return np.where(
            troupe.must_play | is_sharp | (is_plain & (not troupe.is_in_a_wash)), -np.inf, for_a_note * factors
        )

    def _costs(self, troupe: Troupe, roles: Sequence[FigureRole], *, as_lead: bool) -> Floats:
        """What each role costs for a change of instrument, and for other sources that have its player or its note."""
        change = 0.25 if len(self._parts) == 1 else 1.0  # a soloist has no other way to another colour
        costs = change * np.array([role.part.must_change_for(role.technique) for role in roles])
        playing = {part for one in self.troupes if one.figures for part in one.players}
        costs += _ANOTHERS_NOTE / 2 * np.array([bool(playing & set(role.part.other_staves)) for role in roles])
        for other, overlap in zip(self.troupes, self._overlaps[self.troupes.index(troupe)].tolist(), strict=True):
            if other is not troupe:
                is_theirs = np.array([role.part in {*other.players} - {troupe.players[0]} for role in roles])
                is_same = other.has_notes_of(troupe, roles)
                claim = min(1.5 * np.sqrt(other.weight / troupe.weight), 1)
                costs += claim * ((_ANOTHERS_PLAYER + overlap) * is_theirs + _ANOTHERS_NOTE * is_same)
                if not as_lead:  # a lead may have no other choice
                    costs[is_same] = np.inf
        return np.asarray(costs)

    def _repertoire(
        self, troupe: Troupe, roles: Sequence[FigureRole], merits: Floats, terms: _Round
    ) -> tuple[Booleans, Booleans, int]:
        """Which roles are those of the troupe's players, which of them are worth using, and which is the usual one."""
        worths = troupe.trial.worths * self._stakes[troupe] / (troupe.trial.worths @ self._stakes[troupe])
        if terms.as_lead and self._steerer.picks_each:
            return np.ones(len(roles), bool), np.ones(len(roles), bool), int(np.argmax(merits @ troupe.trial.worths))
        parts = list(dict.fromkeys(role.part for role in roles))
        seats = np.array([parts.index(role.part) for role in roles])
        bests = np.array([merits[seats == seat].max(axis=0) for seat in range(len(parts))])
        known = [part in troupe.players for part in parts]
        in_troupe = _worth_having(bests, known, worths, terms.new_player, terms.margin)[seats]
        usual = int(np.argmax(np.where(in_troupe, merits @ troupe.trial.worths, -np.inf)))
        own = troupe.roles | {roles[usual]}
        merits = np.where(in_troupe[:, None], merits, _ANY_MERIT)
        return in_troupe, _worth_having(merits, [role in own for role in roles], worths, terms.new_role), usual


def _worth_having(merits: Floats, known: Sequence[bool], worths: Floats, price: float, margin: float = 0) -> Booleans:
    """Add to the `known` rows the one that betters them most over all objects, for as long as that is worth a price."""
    chosen = np.array(known)
    while True:
        best = merits[chosen].max(axis=0) if chosen.any() else merits.min(axis=0)
        if (added := np.maximum(merits - best - margin, 0) @ worths).max() <= price:
            return chosen
        chosen[added.argmax()] = True


def _terms(troupe: Troupe, usual: _Round) -> _Round:
    """A drummer is many instruments, and a bell many partials."""
    if troupe.trial.search.is_music(troupe.trial.indices[0]):
        return _DRUMMING if usual.as_lead else usual._replace(new_role=_DRUMMING.new_role)
    return usual._replace(new_role=usual.new_role / 3, new_player=usual.new_player / 2) if troupe.trial.rings else usual


def _straying(troupe: Troupe, roles: Sequence[FigureRole], usual: int, share: float) -> Floats:
    """The share of its merit that each role loses at each object for not being the usual one.

    It loses all if it needs another instrument, or if the objects come too quickly for its player to turn to it.
    """
    part, technique, gaps_s = roles[usual].part, roles[usual].technique, troupe.trial.gaps_s
    turns_s = np.array([[part.gap_s(technique, role.technique) if role.part is part else 0] for role in roles])
    is_hurried = np.minimum(gaps_s, np.append(np.inf, gaps_s[:-1])) < turns_s
    shares = share + np.array([[role.part.must_change_for(role.technique)] for role in roles]) + is_hurried
    shares[usual] = 0
    return np.asarray(shares)


def _understudies(
    troupe: Troupe, roles: Sequence[FigureRole], merits: Floats, lead: int, number: int
) -> tuple[FigureRole, ...]:
    """The other roles that can be played, the troupe's own first, and each from the best down."""
    ranked = (roles[n] for n in np.argsort(-merits, kind="stable").tolist() if n != lead and np.isfinite(merits[n]))
    ready = (role.at(number)[0] for role in ranked if not role.part.must_change_for(role.technique))
    return tuple(sorted(ready, key=lambda role: role.part not in troupe.players))
