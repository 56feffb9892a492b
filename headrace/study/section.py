"""The base of every part of a study file."""

from collections.abc import Iterable
from pathlib import Path
from typing import Annotated

from pydantic import AfterValidator, BaseModel, ConfigDict, ValidationInfo


class Section(BaseModel):
    """Refuses unknown keys. The docstring under a field is its text in the reference page."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, use_attribute_docstrings=True, allow_inf_nan=False
    )


def given_keys(section: Section, keys: Iterable[str], prefix: str = "") -> list[str]:
    """Those of the keys that the section has, and with another value than their default."""
    fields = type(section).model_fields
    defaults = {k: fields[k].get_default(call_default_factory=True) for k in keys if k in fields}
    return [prefix + key for key, default in defaults.items() if getattr(section, key) != default]


def _beside_the_study(path: Path, info: ValidationInfo) -> Path:
    folder = (info.context or {}).get("folder", Path.cwd())
    return (folder / Path(str(path).replace("\\", "/")).expanduser()).resolve()


# Every file that a study names has this type, so the workflow can find all inputs by a walk.
StudyPath = Annotated[Path, AfterValidator(_beside_the_study)]
