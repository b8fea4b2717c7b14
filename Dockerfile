FROM python:3.11-slim AS build
RUN python -m venv /opt/situa
COPY . /source
RUN /opt/situa/bin/pip install --no-cache-dir "/source[scale,s3]"

FROM python:3.11-slim
COPY --from=build /opt/situa /opt/situa
RUN useradd --uid 10001 --create-home situa && install -d -o situa -g situa -m 700 /data
# One thread for each process: there is a process for each core already.
ENV PATH=/opt/situa/bin:$PATH SITUA_DATA_DIR=/data PYTHONUNBUFFERED=1 OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1
USER 10001
WORKDIR /home/situa
VOLUME /data
EXPOSE 8000
HEALTHCHECK --interval=15s --start-period=2m \
    CMD ["python", "-c", "from urllib.request import urlopen; urlopen('http://127.0.0.1:8000/readyz', timeout=10)"]
ENTRYPOINT ["situa-server"]
CMD ["serve", "--host", "0.0.0.0"]
