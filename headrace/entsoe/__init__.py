"""From the tables of the ENTSO-E Transparency Platform to a study that the user can edit.

1. `downloads` (the portal's files) or `service` and `replies` (its web service) give `records`.
2. `zones` chooses the zones and the period, and `gaps` makes each series whole.
3. `fleet`, `stores` and `balance` derive what the tables do not say, and name each estimate.
4. `writing` saves the tables and the study, with the costs of `assumptions`.
"""

from headrace.entsoe.starting import NewStudy, study_from_downloads, study_from_service

__all__ = ["NewStudy", "study_from_downloads", "study_from_service"]
