from situa.webhooks._announcing import announce_endings
from situa.webhooks._episodes import announce_quiet_episodes
from situa.webhooks._sending import start_senders
from situa.webhooks.models import Delivery

CHORES = {start_senders: 1, announce_endings: 3, announce_quiet_episodes: 60, Delivery.forget_old: 3600}
