import pytest

torch = pytest.importorskip("torch")

from senone.neural.networks import _Recurrence  # noqa: E402


def test_the_recurrence_and_its_gradients_match_a_plain_loop():
    random = torch.Generator().manual_seed(0)
    drive, loop, weights = (
        torch.randn(shape, generator=random, dtype=torch.float64, requires_grad=True)
        for shape in ((7, 2, 4), (4, 12), (7, 2, 4))
    )
    states = [torch.zeros(2, 4, dtype=torch.float64)] * 3
    for frame in drive:
        states.append(torch.tanh(frame + torch.cat(states[-3:], 1) @ loop.T))
    expected, found = torch.stack(states[3:]), _Recurrence.apply(drive, loop)
    torch.testing.assert_close(found, expected)
    torch.testing.assert_close(
        *(torch.autograd.grad((own * weights).sum(), (drive, loop)) for own in (found, expected))
    )


def test_a_linear_schedule_rises_for_a_tenth_of_its_steps_and_then_falls_to_zero():
    from senone.neural.detectors import rate_share
    from senone.neural.settings import DetectorSettings

    shares = [rate_share(DetectorSettings(schedule="linear"), step, 20) for step in (1, 2, 11, 20)]
    assert shares == pytest.approx([0.5, 0.95, 0.5, 0.05])
