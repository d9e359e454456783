// Run with: cieemu run --web -- java CardTest.java
// Or start `cieemu web`, on any system, and put the URL that it prints into CIEEMU_URL.

import java.io.Closeable;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.net.HttpURLConnection;
import java.net.URI;
import java.nio.charset.StandardCharsets;
import java.util.HexFormat;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

public class CardTest {
    static final HexFormat HEX = HexFormat.of().withUpperCase();
    static final String SELECT_IAS = "00A4040C0DA0000000308000000009816001";

    public static void main(String[] arguments) throws IOException {
        HttpIsoDep tag = new HttpIsoDep(System.getenv("CIEEMU_URL") + "/cards/0");
        String card = tag.post("issue", "{\"profile\": \"cie3\"}");
        readsTheServiceNumber(tag, HttpIsoDep.field(card, "service_number"));
        isRefusedAMissingFile(tag);
        losesTheTag(tag);
        System.out.println("3 tests passed");
    }

    static void readsTheServiceNumber(HttpIsoDep tag, String expected) throws IOException {
        tag.connect();
        send(tag, SELECT_IAS);
        send(tag, "00A4040C06A00000000039");
        send(tag, "00A4020C021001");
        String number = HEX.formatHex(expected.getBytes(StandardCharsets.US_ASCII));
        require(send(tag, "00B000000C").equals(number + "9000"), "this is another card");
    }

    static void isRefusedAMissingFile(HttpIsoDep tag) throws IOException {
        tag.connect();
        send(tag, SELECT_IAS);
        require(send(tag, "00A4020C02ABCD").equals("6A82"), "a missing file was selected");
    }

    static void losesTheTag(HttpIsoDep tag) throws IOException {
        tag.connect();
        tag.post("faults", "{\"kind\": \"remove\"}");
        try {
            send(tag, SELECT_IAS);
            require(false, "a card that was pulled away answered");
        } catch (TagLostException expected) {
            require(!tag.isConnected(), "the tag is still connected");
        }
    }

    static String send(HttpIsoDep tag, String command) throws IOException {
        return HEX.formatHex(tag.transceive(HEX.parseHex(command)));
    }

    static void require(boolean condition, String problem) {
        if (!condition) {
            throw new AssertionError(problem);
        }
    }
}

/** In place of android.nfc.TagLostException. */
class TagLostException extends IOException {
    TagLostException(String message) {
        super(message);
    }
}

/** The methods of android.nfc.tech.IsoDep that card code uses, over cieemu's HTTP API. */
class HttpIsoDep implements Closeable {
    private static final int LONGEST_EXTENDED_APDU = 65544;

    private final String cardUrl;
    private boolean connected;
    private int timeoutMillis = 30_000;

    HttpIsoDep(String cardUrl) {
        this.cardUrl = cardUrl;
    }

    /** A card that enters the field starts afresh. */
    public void connect() throws IOException {
        post("reset", "{}");
        connected = true;
    }

    public byte[] transceive(byte[] command) throws IOException {
        if (!connected) {
            throw new IllegalStateException("Call connect() first");
        }
        String answer = post("apdu", "{\"command\": \"" + HexFormat.of().formatHex(command) + "\"}");
        return HexFormat.of().parseHex(field(answer, "data") + field(answer, "status"));
    }

    public boolean isConnected() {
        return connected;
    }

    public boolean isExtendedLengthApduSupported() {
        return true;
    }

    public int getMaxTransceiveLength() {
        return LONGEST_EXTENDED_APDU;
    }

    public int getTimeout() {
        return timeoutMillis;
    }

    public void setTimeout(int millis) {
        timeoutMillis = millis;
    }

    @Override
    public void close() {
        connected = false;
    }

    String post(String action, String json) throws IOException {
        var http = (HttpURLConnection) URI.create(cardUrl + "/" + action).toURL().openConnection();
        http.setReadTimeout(timeoutMillis);
        http.setRequestProperty("Content-Type", "application/json");
        http.setDoOutput(true);
        try (OutputStream out = http.getOutputStream()) {
            out.write(json.getBytes(StandardCharsets.UTF_8));
        }
        int status = http.getResponseCode();
        if (status == HttpURLConnection.HTTP_OK) {
            return text(http.getInputStream());
        }
        String problem = text(http.getErrorStream());
        if (status == HttpURLConnection.HTTP_CONFLICT || status == HttpURLConnection.HTTP_GONE) {
            connected = false;
            throw new TagLostException(problem);
        }
        throw new IOException(problem);
    }

    /** Enough JSON for text without escapes; the JDK has no parser. */
    static String field(String json, String name) throws IOException {
        Matcher found = Pattern.compile("\"" + name + "\":\\s*\"([^\"]*)\"").matcher(json);
        if (!found.find()) {
            throw new IOException("no " + name + " in " + json);
        }
        return found.group(1);
    }

    private static String text(InputStream stream) throws IOException {
        try (stream) {
            return new String(stream.readAllBytes(), StandardCharsets.UTF_8);
        }
    }
}
