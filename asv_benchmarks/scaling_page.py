"""A plug-in for `asv publish`, which adds the page that the dashboard opens with."""

import shutil
from pathlib import Path
from typing import Any

from asv.publishing import OutputPublisher

SCRIPT = Path(__file__).with_suffix(".js")


class ScalingPage(OutputPublisher):
    name, button_label, description = "scaling", "Scaling", "Each figure against n"

    @classmethod
    def publish(cls, conf: Any, *_: object) -> None:
        shutil.copy(SCRIPT, conf.html_dir)
        index = Path(conf.html_dir, "index.html")
        page = index.read_text("utf-8")
        index.write_text(
            page.replace("</head>", f'<script src="{SCRIPT.name}"></script></head>'), "utf-8"
        )
