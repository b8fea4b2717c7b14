from situa.intake._advancing import advance_all
from situa.intake.models import RecordingJob

CHORES = {advance_all: 2, RecordingJob.forget_files: 60}
