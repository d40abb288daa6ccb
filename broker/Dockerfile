ARG ACTIVEMQ_IMAGE=apache/activemq:5.19.9
FROM ${ACTIVEMQ_IMAGE}

USER 0
COPY run activemq.xml log4j.properties log4j2.properties /groundlink/
# The `install` of this base image refuses an owner with no account.
RUN chmod -R a+rX /groundlink && mkdir -p /data && chown 10001:10001 /data
ENV BROKER_HOST=0.0.0.0 BROKER_SECRETS=/run/secrets
USER 10001:10001
# Asking the kernel for the listening port, 61613, leaves no broken connection in the log.
HEALTHCHECK --interval=10s --start-period=60s \
    CMD ["grep", "-qs", ":F0AD 0*:0000 0A", "/proc/net/tcp", "/proc/net/tcp6"]
ENTRYPOINT ["/groundlink/run"]
CMD ["/data"]
