"""Good requests for two-step sign-in and resets. Each is about a new clinician, so no role's way in changes."""

import uuid
from base64 import b32decode

from django_otp.oath import totp

from running import PASSWORD
from stocking import Stock


class SignInStock(Stock):
    def send(self, role, method, route, token=None, **request):
        if token:
            role, self.tokens["newcomer"] = "newcomer", token
        return super().send(role, method, route, **request)

    def _newcomer(self):
        fields = {"username": uuid.uuid4().hex, "password": PASSWORD, "role": "clinician"}
        name = self.call("administrator", "POST", "accounts/", json=fields)["username"]
        return {"token": self.server.sign_in(name).token, "json": {"password": PASSWORD}}

    def _confirming(self):
        secret = self.call(None, "POST", "auth/totp/", **(begun := self._newcomer()))["secret"]
        return begun | {"json": {"code": f"{totp(b32decode(secret)):06}"}}

    def _both_steps(self):
        codes = self.call(None, "POST", "auth/totp/confirm/", **(confirmed := self._confirming()))["recovery_codes"]
        return confirmed | {"json": {"password": PASSWORD, "code": codes[0]}}

    def _resetting(self):
        return {"json": self.call("administrator", "POST", "accounts/{a}/reset-link/") | {"new_password": PASSWORD}}

    def _requests(self):
        return super()._requests() | {
            "POST auth/totp": self._newcomer,
            "POST auth/totp/confirm": self._confirming,
            "POST auth/totp/recovery-codes": self._both_steps,
            "POST auth/totp/off": self._both_steps,
            "POST auth/password/forgotten": {"json": {"who": "nobody"}},
            "POST auth/password/new": self._resetting,
        }
