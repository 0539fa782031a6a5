"""Statements that build one transform step by step, rewritten as the product that `functions` reads."""

import re
from collections import Counter

_EIGEN_STEP = r"\s*+(?P=name)\.(?:pre)?(?:rotate|translate) ?\([^;]{1,300}+;"
_GLM_STEP = r"\s*+(?P=name) ?= ?glm::(?:rotate|translate|scale)\((?P=name),[^;]{1,300}+;"
_CHAIN = re.compile(
    r"(?<!\w)(?P<name>\w++)"
    r"(?:(?: ?= ?|\()(?:Eigen::)?(?:Isometry|Affine)3[df]::Identity\(\)\)?|\.setIdentity\(\)"
    r"|(?: ?= ?glm::mat4)?\(1\.?0?f?\));"
    rf"(?P<steps>(?:{_EIGEN_STEP}|{_GLM_STEP})++)"
)
_STEP = re.compile(
    r"\s*+\w++(?:\.(?P<method>\w++) ?\(| ?= ?glm::(?P<function>\w++)\(\w++,)(?P<given>.*)\)", re.S
)
_DECLARED = re.compile(r"(?<![\w:])(?:const )?(?:Eigen::)?AngleAxis[df] (\w++) ?(\([^;]{1,300}+);")
_NAMES_MULTIPLIED = re.compile(r"(?<![\w.])\w++(?: ?\* ?\w++){1,7}+")
_FACTORS = {"translate": "Translation3d({})", "scale": "Scaling({})", "rotate": "AngleAxisd({})"}


def as_products(text: str) -> str:
    return _CHAIN.sub(_product, _with_factors_in_place(text))


def _with_factors_in_place(text: str) -> str:
    """`q = yaw * pitch * roll`, where each is an `AngleAxisd` that is used nowhere else."""
    declared = dict(_DECLARED.findall(text))
    uses = Counter(re.findall(r"\w++", text) if declared else ())
    for product in _NAMES_MULTIPLIED.finditer(text):
        names = re.findall(r"\w++", product[0])
        if {*names} == declared.keys() and all(uses[name] == 2 for name in names):
            factors = " * ".join(f"AngleAxisd{declared[name]}" for name in names)
            return _DECLARED.sub("", text[: product.start()]) + factors + text[product.end() :]
    return text


def _product(chain: re.Match[str]) -> str:
    """Each step multiplies from the right, unless its name starts with "pre"."""
    left: list[str] = []
    right: list[str] = []
    for statement in chain["steps"].split(";")[:-1]:
        if (step := _STEP.fullmatch(statement)) is None:
            return chain[0]
        name = step["method"] or step["function"]
        # Eigen's `rotate` is given a rotation, and GLM's an angle and an axis.
        factor = "{}" if name.endswith("rotate") and step["method"] else _FACTORS[name.removeprefix("pre")]
        (left if name.startswith("pre") else right).append(factor.format(step["given"].strip()))
    return f"{chain['name']} = {' * '.join([*reversed(left), *right])};"
