import javax.jms.*;
import org.apache.activemq.ActiveMQConnectionFactory;

/** Prints the first message that passes a selector, then publishes it back with hostile headers. */
public class JmsProbe {
    public static void main(String[] args) throws Exception {
        Connection connection = new ActiveMQConnectionFactory(args[0])
            .createConnection("groundlink", System.getenv("GROUNDLINK_BROKER_PASSWORD"));
        Session session = connection.createSession(false, Session.AUTO_ACKNOWLEDGE);
        Topic topic = session.createTopic(args[1]);
        MessageConsumer consumer = session.createConsumer(topic, args[2]);
        connection.start();
        System.out.println("ready");
        String text = ((TextMessage) consumer.receive(60000)).getText();
        System.out.println(text);
        TextMessage echo = session.createTextMessage(text.replace("wanted", "echo"));
        echo.setStringProperty("destination", "Tartu");
        session.createProducer(topic).send(echo);
        connection.close();
    }
}
