from allauth.account import urls as allauth
from allauth.mfa import urls as second_factor
from django.urls import include, path

from portal.accounts import key_views, views
from portal.web.access import PUBLIC, SIGNED_IN, allow

# Only these of allauth's pages exist: accounts open by invitation, and keep their address.
_SIGN_IN_PAGES = {
    "account_login": PUBLIC,
    "account_logout": PUBLIC,
    "account_inactive": PUBLIC,
    "account_reset_password": PUBLIC,
    "account_reset_password_done": PUBLIC,
    "account_reset_password_from_key": PUBLIC,
    "account_reset_password_from_key_done": PUBLIC,
    "account_change_password": SIGNED_IN,
    "account_set_password": SIGNED_IN,
    "account_reauthenticate": SIGNED_IN,
}
urlpatterns = [page for page in allauth.urlpatterns if getattr(page, "name", "") in _SIGN_IN_PAGES]
for page in urlpatterns:
    allow(_SIGN_IN_PAGES[page.name])(page.callback)

for group in second_factor.urlpatterns:
    for page in group.url_patterns:
        # The code is asked for between the password and being signed in.
        allow(PUBLIC if page.name == "mfa_authenticate" else SIGNED_IN)(page.callback)
urlpatterns.append(path("two-step/", include(second_factor)))

_own = [
    path("companies/", views.companies, name="companies"),
    path("companies/add/", views.add_company, name="add-company"),
    path("companies/<int:pk>/", views.people, name="company"),
    path("companies/<int:pk>/invite/", views.invite, name="invite"),
    path("people/", views.people, name="people"),
    path("people/invite/", views.invite, name="invite"),
    path("people/<int:pk>/roles/", views.set_roles, name="roles"),
    path("people/<int:pk>/remove/", views.remove_person, name="remove"),
    path("invitations/<int:pk>/cancel/", views.cancel_invitation, name="cancel-invitation"),
    path("invitation/<str:token>/", views.accept, name="accept"),
    path("keys/", key_views.key_list, name="keys"),
    path("keys/issue/", key_views.issue, name="issue-key"),
    path("keys/<int:pk>/revoke/", key_views.revoke, name="revoke-key"),
    path("register/", views.register, name="register"),
    path("switch/", views.switch, name="switch"),
]
urlpatterns.append(path("", include((_own, "accounts"))))
