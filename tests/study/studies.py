"""Small studies, as the values of their files."""

STUDY = {
    "source": '"rayleigh:users=3:antennas=3"',
    "schemes": '["rcof", "czf"]',
    "snr_db": "[10, 20]",
    "fronthaul": "[3, inf]",
    "trials": "300",
}
LINK = {
    "kind": '"link"',
    "scheme": '"rqcof:p=7"',
    "fronthaul": "3",
    "snr_db": "[14]",
    "frames": "20",
}
LINK |= {"length": "128", "code_rate": "1.5", "schemes": None, "trials": None}


def snapshot(directory):
    return {path.name: path.read_bytes() for path in directory.iterdir()}
