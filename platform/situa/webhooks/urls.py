from django.urls import URLPattern, URLResolver, include, path
from rest_framework.routers import SimpleRouter

from situa._rest import ID_PATTERN
from situa.webhooks import _api, _pages

_router = SimpleRouter()
_router.register("webhooks", _api.Webhooks, "webhook")
_router.register(rf"webhooks/(?P<webhook>{ID_PATTERN})/deliveries", _api.Deliveries, "delivery")

urlpatterns: list[URLPattern | URLResolver] = [
    path("admin/webhooks/", _pages.webhooks, name="webhooks"),
    path("api/v1/", include(_router.urls)),
]
