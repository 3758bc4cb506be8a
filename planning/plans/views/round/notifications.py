"""What waits for a member, and their news."""

from django.core.paginator import Paginator
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.views.decorators.http import require_safe

from planning.organisations.actors import actor_in, user_of
from planning.organisations.models import Member
from planning.plans.round import notifications


@require_safe
def inbox(request: HttpRequest, organisation_id: int) -> HttpResponse:
    actor = actor_in(user_of(request), organisation_id)
    page = Paginator(notifications.news_for(actor.member), 50).get_page(request.GET.get("page"))
    news = list(page)
    if not all(notification.is_read for notification in news):
        notifications.mark_read(actor.member, up_to=news[0].pk)
    others = Member.objects.of(actor.user).exclude(pk=actor.member.pk)
    context = {
        "actor": actor,
        "waiting": notifications.waiting_for(actor.member),
        "news": news,
        "page": page,
        "elsewhere": [other.organisation for other in others if notifications.count_for(other)],
    }
    return render(request, "plans/notifications/inbox.html", context)
