"""What a matrix means: a generator or a transition matrix, by rows or by columns."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, NoReturn

import numpy as np

from mcsolve.arrays import Floats
from mcsolve.chain import Chain
from mcsolve.entries import Entries, entries_of
from mcsolve.errors import InputError, OptionError

Kind = Literal["ctmc", "dtmc"]
Orientation = Literal["rows", "columns"]

PRINTED_ROUNDING = 1.000001e-3
"""The largest misfit of a sum that is mended: 1e-3, and a little so that 0.333 * 3 passes."""
WARN_ABOVE = 1.000001e-6
EXACT = 1e-13
"""A misfit so small that it is left alone, so that the entries keep every digit."""
CLEARLY_CLOSER = 8
_WAYS_OUT = (
    "Use --kind rates if the off-diagonal entries are rates, or --normalize to rescale weights, "
    "counts or percentages to probabilities."
)


@dataclass(frozen=True, eq=False)
class _Fit:
    """How well the sums of a matrix agree with one reading of it."""

    kind: Kind
    orientation: Orientation
    sums: Floats
    misfits: Floats

    @property
    def worst(self) -> float:
        return float(self.misfits.max())

    def describe(self, chain: Chain, sign: int) -> str:
        index = int(self.misfits.argmax())
        return (
            f"{self.orientation[:-1].capitalize()} {chain.label(index)} sums to "
            f"{sign * self.sums[index] + 0:.{5 if self.worst > 1e-3 else 9}g}, "
            f"not {int(self.kind == 'dtmc')}"
        )


def as_chain(
    model: Any,
    *,
    kind: str | None = None,
    orientation: str | None = None,
    normalize: bool = False,
    first_state: int = 0,
    names: Sequence[str] | None = None,
) -> Chain:
    """The chain that a matrix describes. The matrix is not changed, and a `Chain` passes through.

    Args:
        model: A square SciPy sparse array, NumPy array or list of rows.
        kind: `ctmc` (a generator), `dtmc` (a transition matrix) or `rates` (the diagonal is
            ignored). By default the sums decide between the first two.
        orientation: Whether `rows` or `columns` hold the transitions out of a state.
        normalize: Rescale weights, counts or percentages to probabilities.
        first_state: The number by which messages call the first state.
        names: What messages call the states instead.
    """
    check_options(kind, orientation, normalize)
    if isinstance(model, Chain):
        return model
    entries = entries_of(model)
    draft = Chain(entries.off, first_state=first_state, names=names)
    _check_finite(entries, draft)
    sides: list[Orientation] = [side for side in ("rows", "columns") if orientation in (None, side)]
    if kind == "rates":
        _check_signs(entries, draft)
        return replace(draft, rates=_oriented(entries, sides[0]).off, orientation=sides[0])
    if normalize:
        return _normalized(entries, draft, sides)
    return _judged(entries, draft, kind, sides)


def check_options(kind: str | None, orientation: str | None, normalize: bool) -> None:
    """Raise `OptionError` unless these overrides make sense together."""
    if kind not in (None, "ctmc", "dtmc", "rates"):
        raise OptionError(f"--kind must be ctmc, dtmc or rates, not {kind!r}.")
    if orientation not in (None, "rows", "columns"):
        raise OptionError(f"--orientation must be rows or columns, not {orientation!r}.")
    if normalize and kind in ("ctmc", "rates"):
        raise OptionError(f"--normalize makes probabilities, so it can't go with --kind {kind}.")


def _judged(entries: Entries, draft: Chain, kind: str | None, sides: list[Orientation]) -> Chain:
    """The generator or transition matrix that the sums show, mended of printed rounding."""
    sign = -1 if kind != "dtmc" and 2 * entries.negative > entries.off.nnz else 1
    if sign < 0:
        entries = entries.negated()
    _check_signs(entries, draft, sign)
    found = _likely_kind(entries, kind, sign)
    fit = _closest([_fit(entries, found, side) for side in sides])
    if fit.worst > PRINTED_ROUNDING:
        what = {None: "Markov chain", "ctmc": "generator", "dtmc": "transition matrix"}[kind]
        raise InputError(f"{fit.describe(draft, sign)}, so the matrix is no {what}. {_WAYS_OUT}")
    notes = []
    if sign < 0:
        notes.append("The signs are those of -Q, and were reversed.")
    if fit.orientation != sides[0]:
        notes.append(f"The columns sum to {int(found == 'dtmc')}, so the matrix was transposed.")
    warnings = []
    if fit.worst > WARN_ABOVE:
        mended = "the diagonal was recomputed" if found == "ctmc" else "the entries were rescaled"
        warnings.append(f"{fit.describe(draft, sign)}. Taking this for rounding, {mended}.")
    draft = replace(
        draft, orientation=fit.orientation, notes=tuple(notes), warnings=tuple(warnings)
    )
    entries = _oriented(entries, fit.orientation)
    if found == "dtmc":
        return _rescaled(entries, draft)
    return replace(draft, rates=entries.off, diagonal=entries.diagonal)


def _likely_kind(entries: Entries, kind: str | None, sign: int) -> Kind:
    """A generator's diagonal is negative wherever there is a transition; probabilities are not."""
    if kind is not None:
        return "dtmc" if kind == "dtmc" else "ctmc"
    if sign < 0:
        return "ctmc"
    if entries.diagonal.min() >= 0:
        return "dtmc" if entries.off.nnz or entries.diagonal.any() else "ctmc"
    if entries.diagonal.min() < -EXACT:
        return "ctmc"
    # Either a generator in a tiny unit of time, or the rounding error of 1 - sum.
    return "ctmc" if entries.row_sums.max() < 0.5 else "dtmc"


def _fit(entries: Entries, kind: Kind, orientation: Orientation) -> _Fit:
    off = entries.row_sums if orientation == "rows" else entries.column_sums
    with np.errstate(over="ignore", invalid="ignore"):
        sums = off + entries.diagonal
        if kind == "dtmc":
            return _Fit(kind, orientation, sums, np.abs(sums - 1))
        scale = np.maximum(off, np.abs(entries.diagonal))
        misfits = np.divide(np.abs(sums), scale, out=np.zeros_like(sums), where=scale > 0)
    return _Fit(kind, orientation, sums, np.fmin(misfits, 2))


def _closest(fits: list[_Fit]) -> _Fit:
    """Rows, unless the columns are clearly closer; if neither fits, the one with fewer faults."""
    rows, columns = fits[0], fits[-1]
    if columns.worst > PRINTED_ROUNDING:
        faults = [np.count_nonzero(fit.misfits > PRINTED_ROUNDING) for fit in (rows, columns)]
        return columns if 2 * faults[1] <= faults[0] else rows
    if rows.worst > min(PRINTED_ROUNDING, CLEARLY_CLOSER * max(columns.worst, 2**-53)):
        return columns
    return rows


def _normalized(entries: Entries, draft: Chain, sides: list[Orientation]) -> Chain:
    """Weights as probabilities: by rows, unless the columns sum to 1 or 100 and the rows don't."""
    _check_signs(entries, draft)
    side = sides[0]
    for total in (1, 100):
        fits = [_fit(entries, "dtmc", side) for side in sides]
        best = _closest([replace(fit, misfits=np.abs(fit.sums / total - 1)) for fit in fits])
        if best.worst <= PRINTED_ROUNDING:
            side = best.orientation
    entries = _oriented(entries, side)
    empty = (entries.row_sums == 0) & (entries.diagonal == 0)
    if empty.any():
        raise InputError(
            f"{side[:-1].capitalize()} {draft.label(int(empty.argmax()))} is all zeros, so it "
            "can't be rescaled. If that state absorbs, give it a weight on the diagonal."
        )
    note = f"The {side} were rescaled to sum to 1."
    return _rescaled(entries, replace(draft, orientation=side, notes=(note,)))


def _rescaled(entries: Entries, draft: Chain) -> Chain:
    """The discrete-time chain whose rows are those of `entries`, divided by their sums."""
    rates, lowest = entries.off, int(entries.diagonal.argmin())
    if entries.diagonal[lowest] < -EXACT:
        _refuse(draft, (lowest, lowest), entries.diagonal[lowest], "a probability or weight")
    diagonal = np.maximum(entries.diagonal, 0)
    sums = entries.row_sums + diagonal
    sums[np.abs(sums - 1) <= EXACT] = 1
    if (sums != 1).any():
        rates.data /= np.repeat(sums, np.diff(rates.indptr))
        diagonal /= sums
        if not rates.data.all():
            raise InputError("The weights of a state span more than a double can hold.")
    return replace(draft, rates=rates, kind="dtmc", self_loops=diagonal > 0, diagonal=diagonal)


def _oriented(entries: Entries, orientation: Orientation) -> Entries:
    return entries if orientation == "rows" else entries.transposed()


def _check_finite(entries: Entries, draft: Chain) -> None:
    parts = (entries.diagonal, entries.row_sums, entries.column_sums)
    if all(np.isfinite(part).all() for part in parts):
        return
    for entry in np.flatnonzero(~np.isfinite(entries.off.data))[:1]:
        _refuse(draft, entries.position(int(entry)), entries.off.data[entry], "an entry")
    for state in np.flatnonzero(~np.isfinite(entries.diagonal))[:1]:
        _refuse(draft, (int(state), int(state)), entries.diagonal[state], "an entry")
    raise InputError("The entries add up to more than a double can hold. Use a smaller unit.")


def _check_signs(entries: Entries, draft: Chain, sign: int = 1) -> None:
    if entries.negative:
        entry = int((entries.off.data < 0).argmax())
        what = "a rate or probability" if sign > 0 else "an off-diagonal entry of -Q"
        _refuse(draft, entries.position(entry), sign * entries.off.data[entry], what)


def _refuse(draft: Chain, position: tuple[int, int], value: float, what: str) -> NoReturn:
    row, column = map(draft.label, position)
    fault = "negative" if value < 0 else "positive"
    if not np.isfinite(value):
        fault = "NaN" if np.isnan(value) else "infinite"
    raise InputError(
        f"The entry in row {row}, column {column} is {value:.6g}, and {what} can't be {fault}."
    )
