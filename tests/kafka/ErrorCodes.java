import org.apache.kafka.common.errors.RetriableException;
import org.apache.kafka.common.protocol.Errors;

/** Prints each error code of Apache Kafka's client, its name, and whether it is retriable. */
public class ErrorCodes {
    public static void main(String[] arguments) {
        for (Errors error : Errors.values()) {
            boolean retriable = error.exception() instanceof RetriableException;
            if (error != Errors.NONE) {
                System.out.println(error.code() + " " + error.name() + " " + retriable);
            }
        }
    }
}
