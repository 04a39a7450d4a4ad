"""Every statistic that is not a conformal interval. `model.Outlook` is the public estimator.

`averages` estimates the average effect and `verdict` says whether it is shown. `forecasts` gives a kind of
patient's chances, and `survival` turns an event with its follow-up time into a chance by a set time.
"""
