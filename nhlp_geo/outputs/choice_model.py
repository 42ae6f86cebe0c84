"""Which utility a result rests on, and how far it can be trusted."""

from nhlp_geo.locale import tr
from nhlp_geo.outputs.view import Summary, option
from nhlp_geo.outputs.wording import Wording, is_number

_KINDS = {
    "zscore": tr(
        "Buyers’ choices follow the paper’s utility, which compares the sites by z-scores of "
        "distance and price."
    ),
    "fixed": tr("Buyers’ choices follow a utility with fixed rates for distance and price."),
    "fitted": tr("Buyers’ choices follow a utility fitted to the moves of the French census."),
    "table": tr("Buyers’ choices follow your own table of utilities."),
}


def utility_kind(summary: Summary) -> str:
    """Return the kind of utility of a plan, a stress test or a sweep."""
    tested = summary.get("utility_validation") or {}
    return str(tested.get("kind") or option(summary, "utility") or "zscore")


def utility_sentences(summary: Summary, say: Wording) -> list[str]:
    """Name the utility, say how well its kind predicts real moves, and that price is weak."""
    kind, tested = utility_kind(summary), summary.get("utility_validation") or {}
    named = _KINDS.get(kind) or tr("Buyers’ choices follow the utility “{kind}”.", kind=kind)
    if own := kind == "fitted" and not tested.get("shipped"):
        named = tr("Buyers’ choices follow a fitted utility, with coefficients of your own.")
    sentences = [named.render(say.lang)]
    if own:
        sentences.append(
            say(
                "Its decay with distance is {decay}, and its sensitivity to price {price}.",
                decay=say.number(option(summary, "decay"), 2),
                price=say.number(option(summary, "price_sensitivity"), 2),
            )
        )
    if is_number(tested.get("share_predicted")):
        sentences.append(
            say(
                "On the {moves} moves within France of the {census} census, this kind of utility "
                "predicts {share}, and a mean trip of {trip} kilometres against {observed} "
                "observed.",
                moves=say.number(tested["moves"]),
                census=str(tested["census"]),
                share=say.percent(tested["share_predicted"], 0),
                trip=say.number(tested["mean_trip"]),
                observed=say.number(tested["observed_mean_trip"]),
            )
        )
        if own:
            sentences.append(say("Those figures are for the built-in coefficients, not for yours."))
    elif tested:  # A summary of 0.1.0 does not say.
        sentences.append(say("This kind of utility has not been tested against real moves."))
    if kind == "table":
        return sentences
    if own:
        weak = say("Moves tell little of the effect of price: take it as an assumption.")
        return [*sentences, weak]
    weak = say(
        "The effect of price is weak and uncertain in the census, which counts tenants too and "
        "has no incomes: take it as an assumption."
    )
    return [*sentences, weak]
