import pytest

from trimestra.core.errors import InputError
from trimestra.methods.systems import Identity, check_identities, split_systems


def test_an_identity_reads_as_an_equation():
    assert str(Identity("a", {"b": 1, "c": -1, "d": 0.5})) == "a = b - c + 0.5 * d"


@pytest.mark.parametrize(
    "components", [[], "bc", ["b", "b"], ["a", "b"], {"b": 0}, {"b": "1"}, {"b": float("nan")}]
)
def test_a_malformed_identity_is_refused(components):
    with pytest.raises(InputError, match="The identity for 'a'"):
        Identity("a", components)


def test_systems_join_through_any_shared_account():
    systems = split_systems({"b": ["c", "d"], "x": ["y", "z"], "e": ["f"], "a": ["b", "f"]})
    assert [set(system.accounts) for system in systems] == [set("abcdef"), set("xyz")]
    assert [(system.name, len(system.identities)) for system in systems] == [("e", 3), ("x", 1)]


def test_every_structural_fault_is_reported_at_once(nested):
    with pytest.raises(InputError) as raised:
        check_identities(
            nested,
            accounts=["gdp", "demand", "export", "imports"],
            derived=["consumption", "inventories", "taxes"],
            fixed=["taxes"],
            chained=["gdp"],
        )
    for part in (
        "'exports', which is not an account. Did you mean 'export'?",
        "chained volumes ('gdp'), which do not add up",
        "'consumption' cannot be derived",
        "'taxes' is derived, but no identity names it",
        "'taxes' is both fixed and derived",
    ):
        assert part in str(raised.value)
