"""A result in words, for a terminal or a notebook."""

from collections.abc import Sequence
from html import escape

from .._base.errors import VerificationError, doubts
from .._base.values import percent, printable
from .._certificate.values import Masses, Pricing, Sizes
from .._model.record import Record

_SHIPMENTS_SHOWN = 8
_COLUMNS = ("alpha", "status", "cost", "lower bound", "gap")


def summary(result: Record) -> str:
    return _aligned(_facts(result))


def summary_html(result: Record) -> str:
    rows = (f"<tr>{_cells('th', [key])}{_cells('td', [value])}</tr>" for key, value in _facts(result))
    return f"<table>{''.join(rows)}</table>"


def sweep_summary(results: Sequence[Record]) -> str:
    table = _aligned([_COLUMNS, *map(_sweep_row, results)])
    return "\n".join([table, *map(printable, _sweep_notes(results))])


def sweep_html(results: Sequence[Record]) -> str:
    rows = "".join(f"<tr>{_cells('td', _sweep_row(result))}</tr>" for result in results)
    notes = "".join(_cells("div", [note]) for note in _sweep_notes(results))
    return f"<table><tr>{_cells('th', _COLUMNS)}</tr>{rows}</table>{notes}"


def alpha_in_words(result: Record) -> str:
    return "none" if result.alpha is None else f"{result.alpha:g}"


def price_in_words(result: Record) -> str:
    return f"the price {result.price}" if result.alpha is None else f"alpha = {result.alpha:g}"


def _facts(result: Record) -> list[tuple[str, str]]:
    reason = {
        "certified": "the gap was met",
        "stalled": "refining no longer closes the gap",
        "limit": "time or rounds ran out",
        "interrupted": "the best so far",
        "failed": "the solver failed; the best so far",
    }.get(result.status)
    return [
        ("status", f"{result.status} ({reason})" if reason else result.status),
        ("cost", f"{result.cost:.7g}"),
        ("lower bound", f"{result.lower_bound:.7g} ({_scope(result)})"),
        ("gap", f"{percent(result.gap)} (asked for {percent(result.target_gap)})"),
        *(("relaxed energy", line) for line in _relaxed_energy(result)),
        ("domain", result.domain),
        ("terminals", f"{len(result.names)}, with {price_in_words(result)}"),
        ("largest move", f"{result.largest_move:.3g}"),
        *(("size", line) for line in _sizes(result)),
        *(("balance", line) for line in _shares(result)),
        *(("coupling", line) for line in _shipments(result)),
        *(_titled(note) for note in result.notes),
    ]


def _titled(note: str) -> tuple[str, str]:
    return next((("warning", text) for text in doubts((note,))), ("note", note))


def _relaxed_energy(result: Record) -> list[str]:
    """It is all that an element other than p1 adds, since the bound always comes from p1."""
    if result.element == "p1" or result.relaxed_energy is None:
        return []
    return [f"{result.relaxed_energy:.7g} (in {result.element}; an estimate, not a bound)"]


def _scope(result: Record) -> str:
    scope = "the last mesh of the surface" if result.bound_holds_for == "mesh" else "the domain"
    if result.bound_rests_on == "mip":
        return f"holds for {scope}; rests on the MIP solver, not on a stored certificate"
    return f"holds for {scope}"


def _sizes(result: Record) -> list[str]:
    """The length and the cost of each size that is used. Parallel lines each count."""
    network = result.network
    try:
        price, sizes = result._stated(Pricing), result._stated(Sizes)
        if not price or not sizes or price.catalogue is None or price.size_names is None:
            return []
        counts, names = sizes.counts, price.size_names.tolist()
        prices = counts * price.catalogue[:, 1]
        built = network.lengths * (network.costs > 0)  # nothing is built within a place
        lengths, costs = built @ counts, (network.costs / prices.sum(axis=1)) @ prices
        rows = zip(names, lengths, costs, counts.any(axis=0), strict=True)
        return [f"{name}: length {length:.7g}, cost {cost:.7g}" for name, length, cost, used in rows if used]
    except (VerificationError, IndexError, ValueError):  # damage is for `verify` to name
        return []


def _shares(result: Record) -> list[str]:
    """What each terminal with a blank mass takes or supplies, the most first."""
    try:
        masses = result._stated(Masses)
    except VerificationError:  # damage is for `verify` to name
        return []
    if not masses or (capacities := masses.capacities) is None:
        return []
    verb = "takes" if masses.supply.sum() > 0 else "supplies"
    amounts = {row: 0.0 for row, capacity in enumerate(capacities) if capacity > 0}
    for source, sink, mass in result.coupling:
        for row in amounts.keys() & {source, sink}:
            amounts[row] += mass
    lines = []
    for row in sorted(amounts, key=lambda row: -amounts[row]):
        limit = f" of at most {capacities[row]:.6g}" if capacities[row] < float("inf") else ""
        lines.append(f"{result.names[row]} {verb} {amounts[row]:.6g}{limit}")
    if len(lines) > _SHIPMENTS_SHOWN:
        lines[_SHIPMENTS_SHOWN - 1 :] = [f"and {len(lines) - _SHIPMENTS_SHOWN + 1} more"]
    return lines


def _shipments(result: Record) -> list[str]:
    """Who sends how much to whom, unless one sink or one source makes it obvious."""
    coupling = result.coupling
    if min(len({row[0] for row in coupling}), len({row[1] for row in coupling})) < 2:
        return []
    names = dict(enumerate(result.names))
    lines = [f"{names.get(s, '?')} -> {names.get(t, '?')}: {mass:.6g}" for s, t, mass in coupling]
    if len(lines) > _SHIPMENTS_SHOWN:
        lines[_SHIPMENTS_SHOWN - 1 :] = [f"and {len(lines) - _SHIPMENTS_SHOWN + 1} more"]
    return lines


def _sweep_row(result: Record) -> tuple[str, ...]:
    cost, bound = f"{result.cost:.7g}", f"{result.lower_bound:.7g}"
    return alpha_in_words(result), result.status, cost, bound, percent(result.gap)


def _sweep_notes(results: Sequence[Record]) -> list[str]:
    """Each remark once, with the alphas that it is about unless it is about all."""
    alphas: dict[str, list[str]] = {}
    for result in results:
        remarks = [f"domain: {result.domain}", f"the bound {_scope(result)}"]
        remarks += [
            f"largest move: {result.largest_move:.3g}",
            *(": ".join(_titled(note)) for note in result.notes),
        ]
        remarks += [f"relaxed energy: {line}" for line in _relaxed_energy(result)]
        for remark in dict.fromkeys(remarks):
            alphas.setdefault(remark, []).append(alpha_in_words(result))
    return [
        remark if len(which) == len(results) else f"{remark} (alpha {', '.join(which)})"
        for remark, which in alphas.items()
    ]


def _aligned(rows: Sequence[Sequence[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(printable("  ".join(map(str.ljust, row, widths))).rstrip() for row in rows)


def _cells(tag: str, texts: Sequence[str]) -> str:
    # A notebook would typeset the text between two dollar signs, unless they are in separate elements.
    escaped = (escape(printable(text)).replace("$", "<span>$</span>") for text in texts)
    return "".join(f'<{tag} style="text-align:left">{text}</{tag}>' for text in escaped)
