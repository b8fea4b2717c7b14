"""What a service token may call. Anything that is not allowed here, or by a view's `for_services`, is refused.

`visible_to` keeps a service to its patients. This keeps it from everything else that its maker may do: accounts,
tokens, invitations, consent, prescribing, and an expert's own drafts and libraries.
"""

from rest_framework.exceptions import PermissionDenied
from rest_framework.permissions import SAFE_METHODS, AllowAny
from rest_framework.request import Request

from situa.accounts.models import Token

# The handlers, by app and view. One that is added to a view later is refused until it is named here.
_OPEN = {
    "accounts.Users": "list me",
    "alerts.Alerts": "list retrieve acknowledge dismiss answer",
    "campaigns.Sessions": "list retrieve labels create",
    "campaigns.Voice": "get post",
    "care.Comparison": "get",
    "care.DailyTotals": "get",
    "care.Episodes": "get",
    "care.Notes": "list retrieve create partial_update destroy",
    "care.Windows": "get",
    "corrections.Corrections": "list create destroy",
    "corrections.EpisodeCorrections": "list create destroy",
    "goals.Adjustments": "get patch delete",
    "goals.GoalProgress": "get",
    "monitoring.Battery": "get",
    "monitoring.Results": "list retrieve explanation",
    "phone.PhoneConsent": "get",
    "prescribing.Models": "get",
    "privacy.PauseNow": "put",  # only the patient resumes
    "privacy.PrivacyChoices": "get",
    "reports.Export": "get",
    "reports.Report": "get",
    "review.Reviews": "list retrieve signal motion contexts loggers logger remove_logger alignment labels approval",
    "scenarios.Prescriptions": "list retrieve model_file",
    "scenarios.Scenarios": "list retrieve",
    "training.TrainingJobs": "list retrieve create",
}
# These work on the caller's own gestures, which are a patient's data only if a patient made the token.
_OPEN_IF_A_PATIENT_MADE_IT = {
    "gestures.Libraries": "list retrieve create partial_update destroy",
    "gestures.Recognitions": "list retrieve create feedback destroy",
    "gestures.Templates": "list retrieve compare create destroy",
}


def admit(token: Token, request: Request) -> None:
    """Raises PermissionDenied unless the service may make this request."""
    view, method = (request.parser_context or {})["view"], str(request.method)
    if method in SAFE_METHODS and AllowAny in view.permission_classes:
        return
    if not (getattr(view, "for_services", False) or _is_listed(view, method, token)):
        raise PermissionDenied("A service token only reaches its patients' data. For this, sign in as a person.")
    if method not in SAFE_METHODS and not token.writes:
        raise PermissionDenied("This service token may only read. Make one that may write at /accounts/tokens/.")


def _is_listed(view: object, method: str, token: Token) -> bool:
    listed = _OPEN | _OPEN_IF_A_PATIENT_MADE_IT if token.user.is_patient else _OPEN
    app = type(view).__module__.removeprefix("situa.").partition(".")[0]
    handler = getattr(view, "action", None) or ("get" if method == "HEAD" else method.lower())
    return handler in listed.get(f"{app}.{type(view).__name__}", "").split()
