"""The module paths and names of earlier releases, which `compat` keeps working.

They exist only in `plateau_planner`, and nothing in the project uses them.
"""

# For each old module: its new path, and what was renamed in it. A key is a name, `Class.member` or
# `callable(keyword)`. A name that went to yet another module is given as `module:name`.
ALIASES: dict[str, tuple[str, dict[str, str]]] = {
    "alternatives": ("analysis.alternatives", {}),
    "annealing": (
        "heuristics.annealing",
        {"some": "sample_groups", "anneal(warmth)": "temperature"},
    ),
    "battery": (
        "model.storage.battery",
        {"BatteryDecision": "BatteryVariables", "BatteryDecision.keep_off_grid": "connect"},
    ),
    "board": (
        "heuristics.local_search",
        {
            "Board": "LocalSearch",
            "Piece": "LoadGroup",
            "Board.breach": "violation",
            "Board.lift": "remove",
            "Board.pieces": "groups",
            "Board.place": "insert",
            "Board.place(bias)": "perturbation",
            "Board.place(tidying)": "before",
            "Board.placements": "insertions",
            "Board.replace_each": "reinsert_each",
            "Board.untidiness": "tie_break",
        },
    ),
    "curve": ("model.variables", {"Curve": "PowerBalance"}),
    "diving": (
        "heuristics.diving",
        {"Diver.places": "positions", "Diver.dive(setbacks)": "backtracks"},
    ),
    "fallback": ("heuristics.greedy", {"plain_plan": "greedy_plan"}),
    "formulation": (
        "model.formulation",
        {"Formulation(may_fall_short)": "elastic", "Formulation.parts": "variables"},
    ),
    "front": ("analysis.pareto", {"front": "pareto_front"}),
    "giving_way": ("decomposition.cooperative", {"give_way": "plan_cooperatively"}),
    "habits": (
        "analysis.baseline",
        {"habit_figures": "baseline_figures", "under_habit_peak": "under_baseline_peak"},
    ),
    "joining": ("heuristics.tie_breaking", {}),
    "loads": ("model.loads", {"Decision": "LoadVariables"}),
    "loads.base": (
        "model.loads.base",
        {
            "Decision": "LoadVariables",
            "Terrain": "InsertionCost",
            "Terrain.extra": "marginal",
            "Decision.require_served": "add_need",
            "Load.by_habit": "baseline",
            "Load.most_kw": "peak_kw",
            "Load.rigid": "discrete",
            "Load.tidier": "with_fewer_starts",
        },
    ),
    "loads.cheapest_slots": ("model.loads.cheapest_slots", {"Rules": "OnOffRules"}),
    "loads.cycle": ("model.loads.cycle", {"CycleDecision": "CycleVariables"}),
    "loads.dimmable": ("model.loads.dimmable", {}),
    "loads.flexible": ("model.loads.flexible", {}),
    "loads.interruptible": ("model.loads.interruptible", {}),
    "loads.order": ("model.loads.order", {"require_order": "add_precedence"}),
    "model": (
        "model.builder",
        {
            "Gate": "Indicator",
            "Terms": "Linear",
            "Gate.least": "lb",
            "Model(may_fall_short)": "elastic",
            "Model.binary": "add_binary",
            "Model.gate": "add_indicator",
            "Model.gates": "indicators",
            "Model.integer": "add_integer",
            "Model.may_fall_short": "elastic",
            "Model.real": "add_continuous",
            "Model.real(least)": "lb",
            "Model.real(most)": "ub",
            "Model.require": "add_constraint",
            "Model.weighted": "dot",
        },
    ),
    "neighbours": ("decomposition.cooperative", {}),
    "parts": (
        "model.variables",
        {
            "HomeParts": "HomeVariables",
            "Parts": "ModelVariables",
            "HomeParts.battery_kw": "compat:battery_kw",
            "HomeParts.breaches": "slacks",
            "HomeParts.decisions": "loads",
            "Parts.breaches": "slacks",
            "Parts.decisions": "loads",
        },
    ),
    "rationing": (
        "model.lexicographic",
        {"Aim": "Objective", "asking_only_for": "reduced_scenario", "ration": "serve_most"},
    ),
    "remedies": ("analysis.infeasibility", {}),
    "scenario": (
        "scenario",
        {
            "least_gain": "default_abs_gap",
            "Home.kept_apart": "exclusive_pairs",
            "Scenario(cent)": "abs_gap",
            "Scenario.cent": "abs_gap",
        },
    ),
    "search": ("heuristics.search", {"Found": "schedule:Bounded"}),
    "serving": ("feasibility", {}),
    "solver": ("model.highs", {"Result": "Solution"}),
    "street": (
        "decomposition.community",
        {
            "Street": "Community",
            "Street.settle_tolls": "update_multipliers",
            "Street.tolled_view": "relaxed_subproblem",
            "Street.tolls": "multipliers",
            "Street.view": "subproblem",
        },
    ),
    "terms": (
        "model.terms",
        {"objective": "compat:objective", "Term.formulate": "expression", "Term.measure": "value"},
    ),
    **{
        f"terms.{name}": (
            f"model.terms.{name}",
            {"formulate": "TERM.expression", "measure": "TERM.value"},
        )
        for name in ("coincidence", "comfort", "cost", "flatness", "peak")
    },
    "terrain": (
        "heuristics.marginal_cost",
        {
            "Bias": "Perturbation",
            "Corridor": "compat:Corridor",
            "Steepness": "compat:Steepness",
            "Terrain": "MarginalCost",
            "Terrain.extra": "marginal",
        },
    ),
    "tidy": ("heuristics.tie_breaking", {"tidy": "break_ties"}),
    "tolls": (
        "decomposition.community",
        {"Toll": "Multiplier", "tolls": "multipliers", "Toll.settle": "update"},
    ),
    "turns": ("decomposition.block_coordinate", {"take_turns": "block_coordinate_descent"}),
    "workbench": (
        "heuristics.incumbent",
        {
            "Workbench": "SearchState",
            "Workbench.best": "incumbent",
            "Workbench.polish": "compat:polish",
            "Workbench.prices": "compat:prices",
        },
    ),
    # Modules that have been merged into another.
    "decomposition.multipliers": ("decomposition.community", {}),
    "decomposition.neighbours": ("decomposition.cooperative", {}),
    "heuristics.joining": ("heuristics.tie_breaking", {}),
    "heuristics.lagrangian_search": ("heuristics.neighbourhoods", {}),
    "heuristics.merit_order": ("heuristics.recourse", {}),
    "heuristics.storage_response": ("heuristics.polishing", {}),
    "model.power_balance": ("model.variables", {}),
    "model.storage.battery_dispatch": ("model.storage.battery", {}),
}
