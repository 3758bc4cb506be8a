from django.contrib.auth import views as auth
from django.urls import path

app_name = "organisations"
urlpatterns = [
    path("sign-in/", auth.LoginView.as_view(template_name="organisations/sign_in.html"), name="sign_in"),
    path("sign-out/", auth.LogoutView.as_view(), name="sign_out"),
]
