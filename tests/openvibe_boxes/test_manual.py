"""The manual's reference is the boxes' description. Run this module to write it anew."""

from openvibe_boxes._catalogue import BOXES, FAULTS
from openvibe_boxes._description import MATRIX, as_text
from openvibe_boxes._shared_settings import GROUPS
from tests.helpers import ROOT

PAGE, HEADING = ROOT / "docs" / "openvibe-boxes.md", "## Shared settings\n"


def table(header, rows):
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(cells)} |" for cells in lines)


def settings_table(settings):
    def row(setting):
        choices = ", ".join(f"`{choice}`" for choice in setting.choices)
        default = f"`{as_text(setting.default)}`" if setting.default != "" else ""
        meaning = f"{choices}. {setting.help}" if choices else setting.help
        return setting.name, setting.kind, default, meaning.strip()

    return table(("Setting", "Type", "Default", "Meaning"), map(row, settings))


def reference():
    parts = [HEADING.strip()]
    for name, group in GROUPS.items():
        parts += [f"**{name}**", settings_table(group)]
    for box in BOXES.values():
        ports = [
            (side, port.name, "Matrix" if port.type == MATRIX else port.type, port.help)
            for side, own in (("In", box.inputs), ("Out", box.outputs))
            for port in own
            if port != FAULTS
        ]
        groups = {name: group for name, group in GROUPS.items() if set(group) <= set(box.settings)}
        own = [s for s in box.settings if not any(s in group for group in groups.values())]
        shared = f" Shared settings: {', '.join(groups)}." if groups else ""
        parts += [f"## {box.name}", box.help + shared]
        parts += [table(("Side", "Port", "Type", "Content"), ports), settings_table(own)]
    return "\n\n".join(parts) + "\n"


def test_the_reference_is_that_of_the_boxes():
    assert PAGE.read_text("utf-8").endswith(reference()), f"Run python -m {__name__}"


def test_the_manual_names_every_scenario(installed):
    text = PAGE.with_name("openvibe.md").read_text("utf-8")
    assert [path.name for path in installed.glob("*.xml") if f"`{path.name}`" not in text] == []


if __name__ == "__main__":
    PAGE.write_text(PAGE.read_text("utf-8").partition(HEADING)[0] + reference(), "utf-8")
