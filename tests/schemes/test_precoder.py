import numpy as np
import pytest

import rcof
from rcof.core.arrays import gaussian

POINT = {"snr_db": 15, "fronthaul": 5}
CONJUGATE = rcof.Precoder("mine", lambda H, snr: 7 * H.conj().mT)


@pytest.mark.parametrize("shape", [(3, 6), (8, 6)])
@pytest.mark.parametrize(
    "network", [{}, {"unit_size": 2, "link_weights": [1, 2, 0.5], "objective": "sum"}]
)
def test_it_is_treated_as_mr_is(rng, d, shape, network):
    H = gaussian(rng, (20, *shape), d)
    table = rcof.compare(H, [CONJUGATE, "mr"], **POINT, **network)
    assert table["scheme"].tolist() == ["mine", "mr"]
    assert table["rate"][0] == pytest.approx(table["rate"][1]) and table["rate"][0] > 0
    assert rcof.design(CONJUGATE, H, **POINT, **network).is_valid().all()
    needed = rcof.plan(H, [CONJUGATE, "mr"], rate=0.02, snr_db=15, **network)["fronthaul"]
    assert needed[0] == pytest.approx(needed[1], abs=2e-3, nan_ok=True)


@pytest.mark.parametrize(
    ("function", "cause"),
    [
        (lambda H, snr: H, "shape"),
        (lambda H, snr: H.mT * np.nan, "NaN"),
        (lambda H, snr: 1 / 0, "ZeroDivisionError"),
        (lambda H, snr: None, "numbers"),
    ],
)
def test_a_fault_names_the_precoder_and_the_cause(function, cause):
    with pytest.raises(rcof.InputError, match=f"'mine'.*{cause}"):
        rcof.compare(np.ones((2, 3)), [rcof.Precoder("mine", function)], **POINT)


def test_it_cannot_spoil_the_channels_of_others(rng):
    def spoil(H, snr):
        H[:] = 1
        return H.mT

    H = gaussian(rng, (5, 2, 3), 2)
    table = rcof.compare(H, [rcof.Precoder("spoil", spoil), "czf"], **POINT)
    assert table["rate"][1] == pytest.approx(rcof.rate("czf", H, **POINT).mean())
