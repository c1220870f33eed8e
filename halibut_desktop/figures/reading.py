"""A line on how to read each card, for those that do not bring their own."""

_TRENDS = "Each panel follows one quantity over the years. The last years are the least sure."
_ON_ONE_SIDE = "Look for runs of years in which they fall on one side."
_BEHIND = "The numbers behind the figure of the same name."
_IN_FULL = "The numbers in full. Click a heading to sort by it."
_CHOSEN_F = "Each panel shows where the stock settles under each target F."
_BY_FLEET = "How the fishing mortality is shared among the fleets."
_SCENARIOS = "Each row is a choice of catch, with the F and the stock that would follow from it."
_RECRUITS = "Each point is a year class against its parents. Look for weak ones at low biomass."

# A key that ends in a space stands for all the titles that start with it.
_BY_TITLE = {
    # An assessment's estimates
    "The stock at a glance": _TRENDS,
    "Recruitment, biomass and F": _TRENDS,
    "Biomass and F": _TRENDS,
    "Biomass": _TRENDS,
    "Abundance and total biomass": "The whole stock, young fish included, in numbers and weight.",
    "Area shares": "The part of each age that the model places in the area.",
    "N at age": "A strong year class shows as a peak that comes a year later in each panel.",
    "F at age": "How hard each age was fished. The panels have their own scales.",
    "Selectivity": "Which ages the fishery takes most. Lines that drift show a change.",
    "F by fleet": _BY_FLEET,
    "F at age by fleet": "Which ages each fleet takes.",
    "Spawning components": "How the spawning stock is shared among its components.",
    "Recruitment curve": _RECRUITS,
    "Stock and recruitment": _RECRUITS,
    "Selectivity and retention": "Which lengths each gear catches, and which of those are kept.",
    "Selectivity at age": "Which ages each gear catches, and which of those are kept.",
    "Growth": "The length that the model expects at each age, and the spread around it.",
    "Phase plot": "The stock's path through biomass and F. Low and to the right is safest.",
    "Yield curve": "Where catch and biomass would settle if each F were kept up.",
    "Table: Summary": "The yearly estimates, with their intervals where the model gives them.",
    "Table: Biology used": "The weights, maturity and M that the fit used, with any gaps filled.",
    "Table: Growth": _BEHIND,
    "Table: Reference points": "Each row is a rate of fishing, with what it gives in the long run.",
    # Its fit
    "Table: Fitted catch": "The observed and predicted catch, for each year and age.",
    "Table: Fitted tags": "The recaptures that were seen and expected, for each release.",
    "Smoothed ": "The line is what the model uses, and the points are the table's own values.",
    "Bubbles: Process error": "Area is the size of a departure from survival. Look for blocks.",
    "Bubbles: ": "Area is the residual's size. Look for rows, columns or cohorts of one colour.",
    "All surveys": "Residuals should scatter evenly around zero, and seldom pass 2 either way.",
    "One step ahead: ": "If the model is right, these are independent and show no pattern at all.",
    "QQ plots": "Points that bend away from the line show skew, or outliers that fit badly.",
    "Patterns: ": "Residuals should scatter evenly around zero in each panel, with no trend.",
    "Table: Residuals": "Every observation, with its prediction and its standardised residual.",
    "Table: Parameters": "A very wide interval means that the data hardly determine it.",
    "Catchability": "How much of each age a survey sees. Compare shapes, and not levels.",
    "Survey SDs": "The smaller its SD, the more closely the fit follows a survey.",
    "Correlations between ages": "High values mean that a year's ages err together.",
    "Survivors by source": "Sources that lie far from 1 disagree with the rest on that age.",
    "Catch multipliers": "Above 1, the model needs more fish removed than were reported.",
    "Medians and 95% intervals": "The stock's history by the posterior, and not by the best fit.",
    "Prior against posterior": "Where the two are alike, the data have said little.",
    "Status-quo catch": "What next year's catch may be if F stays as it is, and how sure that is.",
    "Correlation of F and biomass": "Near -1, more fish and a lower F would fit about as well.",
    "Traces": "Chains that have mixed lie over each other, and none of them drifts.",
    "Table: Posterior": "Each parameter's median and 95% interval, beside its prior.",
    "Table: Posterior summary": "The posterior's yearly medians and 95% intervals.",
    "Table: Chains": "The draws behind the traces.",
    # Its checks
    "Verdict, warnings and notes": "Read the warnings before you use the numbers.",
    "Check of this fit": "Each line is one check. Show leads to its figure.",
    "Retrospective": "Refits without the last years. Ends that lie on one side suggest a bias.",
    "Leave one survey out": "A line far from the others marks a survey that the fit leans on.",
    "Jitter": "If all starts end together, no better fit has been found nearby.",
    "Profile: ": "A narrow valley means that the data determine this value well.",
    "Self-test": "An error that stays near zero means that the model recovers its own truth.",
    "Self-test: coverage": "Well below 95%, the model's intervals are too narrow.",
    "Runs in the residuals": "Long runs of one sign mean that the model misses a trend.",
    "Hindcast": "How well the model foretells survey values that it has not seen.",
    "Table: Mohn's rho": "Above zero, earlier fits gave more than the full fit now does.",
    "Table: Hindcast skill": "A MASE under 1 beats simply repeating the last value.",
    "Table: Residual tests": "A small p marks residuals that are not random or not normal.",
    "Table: Likelihood": "What each source of data adds to the objective.",
    "Table: Starts": "Where the search ended from each of its starting points.",
    # Several assessments
    "With intervals": "Where the intervals overlap widely, the runs do not really differ.",
    "Table: Fit statistics": "Within a group, the run with the lowest AIC is preferred.",
    "Table: Differences in settings": "Only the settings in which the runs differ.",
    "Table: Differences in data": "Only the data in which the runs differ.",
    "Historical retrospective": "Dots that lie on one side of the later lines suggest a bias.",
    "Table: Each last year, then and now": "How much each year's view has been revised since.",
    "From the accepted run to this": "Each bar is what one change did. Read from the top down.",
    "Revision of the accepted year": "The same steps, for the year that both assessments cover.",
    "Table: Bridge": "The numbers behind the bars.",
    "Table: Bridge in the same year": "The numbers behind the bars.",
    # Forecasts
    "Catch scenarios": f"{_SCENARIOS} The first is the advice.",
    "First year of each option": _SCENARIOS,
    "FMSY range": _SCENARIOS,
    "With 95% intervals": "The same options, with the uncertainty of each number.",
    "Risk table": "Each column is a choice of catch, with its yield and its risks.",
    "Medians and 80% intervals": "Where each option leads, and how sure that is.",
    "Status": "The stock against its reference points, and the advice, in words.",
    "Assumptions": "What the forecast takes as given for the years before the advice.",
    "Leaf plot": "The stock's path through the zones. The leaf bounds F in the Cautious zone.",
    "Rule and zones": "The stock's path through the zones, against the F that the rule allows.",
    "Four panels": _TRENDS,
    "Reference points used": "The values that the rule and the risks are worked out from.",
    "Year by year": "Each option carried on through all the years of the forecast.",
    "By fleet": "How each option's catch and F are shared among the fleets.",
    "Table: Forecast inputs at age": "The numbers, selectivity and biology that it starts from.",
    "All options": "Each line is one option. The lines part once their catches differ.",
    "Risks": "How often each option breaks a limit. Lower is safer.",
    "Stock: ": "The assessment's last years, and then where this option leads.",
    "Table: Projections": "The quantiles behind the fans.",
    "Per recruit": "What one recruit yields, and adds to the stock, over its life at each F.",
    "At equilibrium": "Where catch and biomass would settle if each F were kept up.",
    # Reference points by simulation
    "Values and their basis": "What this run proposes. The stock's own stay until it is adopted.",
    "FMSY and its range": "A flat top means that a wide range of F gives nearly the same yield.",
    "Fp05 and Flim": "The risk of falling below Blim rises with the target F.",
    "Table: Yield and SSB at each F": "What each reference F gives in the long run.",
    "Table: Fitted curves": "The parameters of each curve of recruitment against SSB.",
    "Long term ": _CHOSEN_F,
}
_BY_SECTION = {
    "Fit": f"The points are observed, and the line is predicted. {_ON_ONE_SIDE}",
    "Frozen inputs": "As it was on the day that the run was accepted.",
}
_COMPARED = {
    "Recruitment, biomass and F": "Each line is one run. Where they part, the choice matters.",
    "Table: Parameters": "Each column is one run. An empty cell is a parameter that it lacks.",
}


def how_to_read(section: str, title: str) -> str:
    if section == "Frozen inputs":
        return _BY_SECTION[section]
    if section in ("Trends", "Tables") and title in _COMPARED:
        return _COMPARED[title]
    families = (line for key, line in _BY_TITLE.items() if key[-1] == " " and title.startswith(key))
    if found := _BY_TITLE.get(title) or next(families, ""):
        return found
    if title.startswith("Table: "):
        return _BEHIND if title.removeprefix("Table: ") in _BY_TITLE else _IN_FULL
    return _BY_SECTION.get(section, "")
