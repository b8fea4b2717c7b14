from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = (("monitoring", "0003_results_by_arrival"),)

    operations = (
        migrations.AddField("result", "repetitions", models.PositiveIntegerField(null=True)),
        migrations.AddField("result", "tempo_per_min", models.FloatField(null=True)),
        migrations.AddField("result", "likeness", models.FloatField(null=True)),
    )
