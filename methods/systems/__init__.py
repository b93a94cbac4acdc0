"""Systems of accounts: reconciliation, chain-linking and contributions to growth."""

from .chaining import Volume, chain_link, chain_total, unchain
from .gaps import Gap, check_annual
from .growth_contributions import Contributions, contributions
from .identities import Identity, System, check_identities, split_systems
from .reconciling import reconcile
from .result import Reconciliation

__all__ = [
    "Contributions",
    "Gap",
    "Identity",
    "Reconciliation",
    "System",
    "Volume",
    "chain_link",
    "chain_total",
    "check_annual",
    "check_identities",
    "contributions",
    "reconcile",
    "split_systems",
    "unchain",
]
