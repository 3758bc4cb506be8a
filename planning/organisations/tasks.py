"""The queue's side of mail."""

from django.core.mail import send_mail
from huey.contrib.djhuey import task


@task(name="mail", retries=5, retry_delay=120)
def deliver(address: str, subject: str, body: str) -> None:
    send_mail(subject, body, None, [address])
