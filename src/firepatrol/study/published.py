"""The figures of Xu, Huang, Zhang and Zhang, Fire 2026, 9(1), 40, doi:10.3390/fire9010040."""

from firepatrol.study.table import ResultTable

_TABLE_2 = {
    "A1": (464, {"NHRF": (72.79, 198), "DNHRF": (80.87, 248), "IMOCPO": (74.12, 283)}),
    "A2": (659, {"NHRF": (58.73, 219), "DNHRF": (64.83, 262), "IMOCPO": (60.87, 295)}),
    "A3": (834, {"NHRF": (49.22, 227), "DNHRF": (59.43, 284), "IMOCPO": (52.20, 313)}),
}
_TABLES_3_AND_4 = (
    ("Length (m)", "30820 ± 4924", "21020 ± 1090", "0.028", "2.75"),
    ("High-risk coverage (%)", "65.33 ± 20.14", "80.39 ± 14.54", "0.0002", "10.90"),
    ("Time (s)", "219.73", "321.09", "", ""),
)

REGIONS = 3
TABLES = (
    ResultTable(
        "published-table-2",
        "As published: Table 2",
        "One route each, on the paper's own regions, which are not public.",
        [
            {"Region": region, "Targets": size, "Method": method}
            | {"Risk coverage (%)": coverage, "Cells": cells}
            for region, (size, methods) in _TABLE_2.items()
            for method, (coverage, cells) in methods.items()
        ],
    ),
    ResultTable(
        "published-tables-3-and-4",
        "As published: Tables 3 and 4",
        "30 runs a region. The second effect size does not follow from the figures beside it.",
        [
            dict(zip(("Measure", "CPO", "IMOCPO", "p", "Cohen's d"), row, strict=True))
            for row in _TABLES_3_AND_4
        ],
    ),
)
