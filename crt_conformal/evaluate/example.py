"""The app's simulated chronic-pain trial. `python -m crt_conformal.evaluate.example` prints it."""

import sys

import numpy as np
import pandas as pd


def example_trial(clinics: int = 100, seed: int = 0) -> pd.DataFrame:
    """Invented data: a programme that lowers pain by about a point, and by more where pain began high.

    Its side effect is muscle soreness, in 12 more patients in 100.
    """
    random = np.random.default_rng(seed)
    clinic = np.repeat(np.arange(clinics), random.integers(5, 15, clinics))
    size = len(clinic)
    treated = (random.permutation(clinics) < clinics // 2)[clinic]
    rural = (random.random(clinics) < 0.35)[clinic]
    age = np.clip(random.normal(58 + 4 * rural, 12), 21, 92).round().astype(int)
    depression = random.random(size) < 0.35
    baseline = np.clip(random.normal(6.1 + 0.6 * depression, 1.5), 1, 10).round(1)
    usual = (
        1.1 + 0.72 * baseline + 0.5 * depression + 0.01 * (age - 58) + random.normal(0, 0.3, clinics)[clinic]
    )
    effect = -1.1 - 0.25 * (baseline - 6.3) + 0.4 * depression
    pain = np.clip(usual + treated * effect + random.normal(0, 0.9, size), 0, 10).round(1)
    table = pd.DataFrame(
        {
            "patient_id": [f"SIM-{number:04}" for number in range(1, size + 1)],
            "clinic": [f"Clinic {number + 1}" for number in clinic],
            "arm": np.where(treated, "Pain programme", "Usual care"),
            "setting": np.where(rural, "rural", "urban"),
            "age": age,
            "sex": np.where(random.random(size) < 0.62, "F", "M"),
            "bmi": np.where(
                random.random(size) < 0.03, np.nan, np.clip(random.normal(30, 5, size), 17, 55).round(1)
            ),
            "depression": np.where(depression, "yes", "no"),
            "pain_baseline": baseline,
            "pain_12m": np.where(random.random(size) < 0.05, np.nan, pain),
        }
    )
    sore = random.random(size) < 0.1 + 0.002 * (age - 58) + 0.12 * treated
    return table.assign(soreness=pd.Series(np.where(sore, "yes", "no")).where(table["pain_12m"].notna()))


if __name__ == "__main__":
    example_trial().to_csv(sys.stdout, index=False, lineterminator="\n")
