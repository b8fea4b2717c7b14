"""A training file that takes the place of an earlier one."""

from django.core.files.base import ContentFile

from simulated import moving
from situa.training._uploads import store_uploads
from situa_sensors.formats._motion_csv import motion_text


def sent(clinic, names, seed, supersede):
    text = motion_text(moving("walking", 8, seed=seed)).encode()
    files = [ContentFile(text, name) for name in names]
    return store_uploads(clinic.prescription, files, replace=False, supersede=supersede)


def learnt(job):
    return [(upload.name, upload.job) for upload in job.uploads_to_learn()]


def test_only_a_superseding_file_leaves_out_earlier_ones_and_only_those_of_its_name(clinic):
    first, second = sent(clinic, ["a.csv", "b.csv"], 1, False), sent(clinic, ["a.csv"], 2, False)
    third, fourth = sent(clinic, ["a.csv"], 3, True), sent(clinic, ["a.csv"], 3, True)
    assert learnt(second) == [("a.csv", first), ("b.csv", first), ("a.csv", second)]
    assert learnt(third) == [("b.csv", first), ("a.csv", third)]
    assert learnt(fourth) == [("b.csv", first), ("a.csv", fourth)]


def test_a_job_that_failed_supersedes_nothing(clinic):
    first, failed = sent(clinic, ["a.csv"], 1, True), sent(clinic, ["a.csv"], 2, True)
    clinic.prescription.training_jobs.filter(pk=failed.pk).update(status="failed")
    last = sent(clinic, ["b.csv"], 3, True)
    assert learnt(last) == [("a.csv", first), ("b.csv", last)]
