"""Holding a system to the error rate that it was measured to give."""


def error_rates(rows, set_name="test"):
    """The rates in percent of one set's rows, under names such as ``tri wer``."""
    return {
        f"{row['system']} {row['metric']}": row["error_rate"]
        for row in rows
        if row["set"] == set_name
    }


def assert_as_measured(rates, measured, margin):
    """No rate is more than `margin` points above its measured one, nor their mean half as far.

    Another processor rounds differently. Training then takes another path, and a few words change
    either way, so the mean of several systems needs less room than each of them.
    """
    assert rates.keys() == measured.keys(), rates
    excess = {name: rates[name] - measured[name] for name in measured}
    assert max(excess.values()) <= margin, rates
    assert len(excess) < 3 or sum(excess.values()) / len(excess) <= margin / 2, rates
