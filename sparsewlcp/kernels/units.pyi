from sparsewlcp.kernels import Floats, Ints
from sparsewlcp.kernels.sparsity import Sparsity

def whole_supply_values(
    pattern: Sparsity, values: Floats, supply: Floats, keeps_money: bool
) -> Floats: ...
def with_money(pattern: Sparsity) -> Sparsity: ...
def buy(
    pattern: Sparsity,
    values: Floats,
    prices: Floats,
    buyers: Ints,
    entries: Ints,
    money: Floats,
    amounts: Floats,
) -> Floats: ...
