<?xml version="1.0" encoding="UTF-8"?>
<!-- ActiveMQ Classic for Groundlink. ${NAME:default} comes from the environment.
     The password has no default, so the broker does not start without one. -->
<beans xmlns="http://www.springframework.org/schema/beans"
       xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance"
       xsi:schemaLocation="http://www.springframework.org/schema/beans http://www.springframework.org/schema/beans/spring-beans.xsd
                           http://activemq.apache.org/schema/core http://activemq.apache.org/schema/core/activemq-core.xsd">

  <bean class="org.springframework.beans.factory.config.PropertyPlaceholderConfigurer"/>

  <!-- A durable subscriber that stays away for 14 days is dropped, so that its backlog cannot
       fill the disk. It gets all current state again when it returns. -->
  <broker xmlns="http://activemq.apache.org/schema/core" brokerName="groundlink"
          dataDirectory="${activemq.data}" useJmx="false"
          offlineDurableSubscriberTimeout="1209600000">

    <destinationPolicy>
      <policyMap>
        <policyEntries>
          <!-- A slow viewer loses old telemetry; it never holds up a publisher. -->
          <policyEntry topic=">" producerFlowControl="false">
            <deadLetterStrategy>
              <sharedDeadLetterStrategy processExpired="false"/>
            </deadLetterStrategy>
            <pendingMessageLimitStrategy>
              <constantPendingMessageLimitStrategy limit="20000"/>
            </pendingMessageLimitStrategy>
          </policyEntry>
          <policyEntry queue=">">
            <deadLetterStrategy>
              <sharedDeadLetterStrategy processExpired="false"/>
            </deadLetterStrategy>
          </policyEntry>
        </policyEntries>
      </policyMap>
    </destinationPolicy>

    <!-- A second broker on the same folder waits for the lock, as a standby. -->
    <persistenceAdapter>
      <kahaDB directory="${activemq.data}/kahadb" journalMaxFileLength="8mb">
        <locker>
          <shared-file-locker lockAcquireSleepInterval="1000"/>
        </locker>
      </kahaDB>
    </persistenceAdapter>

    <plugins>
      <simpleAuthenticationPlugin anonymousAccessAllowed="false">
        <users>
          <authenticationUser username="groundlink" password="${GROUNDLINK_BROKER_PASSWORD}"
                              groups="services"/>
        </users>
      </simpleAuthenticationPlugin>
    </plugins>

    <systemUsage>
      <systemUsage sendFailIfNoSpace="true">
        <memoryUsage><memoryUsage percentOfJvmHeap="60"/></memoryUsage>
        <storeUsage><storeUsage limit="4 gb"/></storeUsage>
        <tempUsage><tempUsage limit="1 gb"/></tempUsage>
      </systemUsage>
    </systemUsage>

    <!-- Link stealing stays off: the refusal of a second client id is what stops a twin. -->
    <transportConnectors>
      <transportConnector name="stomp"
        uri="stomp://${BROKER_HOST:127.0.0.1}:${BROKER_STOMP_PORT:61613}?maximumConnections=1000&amp;wireFormat.maxFrameSize=33554432&amp;transport.hbGracePeriodMultiplier=1.5"/>
      <transportConnector name="openwire"
        uri="tcp://${BROKER_HOST:127.0.0.1}:${BROKER_OPENWIRE_PORT:61616}?maximumConnections=1000&amp;wireFormat.maxFrameSize=33554432"/>
    </transportConnectors>
  </broker>
</beans>
