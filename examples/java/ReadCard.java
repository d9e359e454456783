// Run with: cieemu run -- java ReadCard.java

import java.nio.charset.StandardCharsets;
import java.util.HexFormat;
import javax.smartcardio.CardChannel;
import javax.smartcardio.CardException;
import javax.smartcardio.CardTerminal;
import javax.smartcardio.CommandAPDU;
import javax.smartcardio.ResponseAPDU;
import javax.smartcardio.TerminalFactory;

public class ReadCard {
    public static void main(String[] arguments) throws Exception {
        CardTerminal terminal = TerminalFactory.getInstance("PC/SC", null).terminals()
                .getTerminal(System.getenv("CIEEMU_READER"));
        CardChannel channel = terminal.connect("*").getBasicChannel();

        send(channel, "00A4080C0410001003");
        String serial = new String(send(channel, "00B0000010"), StandardCharsets.US_ASCII);
        require(serial.equals(System.getenv("CIEEMU_SERIAL")), "this is another card");
        System.out.println("The card's number is " + serial);

        byte[] pin = System.getenv("CIEEMU_PIN").getBytes(StandardCharsets.US_ASCII);
        send(channel, "0020001008" + HexFormat.of().formatHex(pin) + "FF".repeat(8 - pin.length));
        System.out.println("The PIN is right");

        // ctl returns once pcscd has seen the change, so there is nothing to wait for.
        new ProcessBuilder("cieemu", "ctl", "remove").inheritIO().start().waitFor();
        require(!terminal.isCardPresent(), "the card is still there");
        System.out.println("The card is gone");
    }

    static byte[] send(CardChannel channel, String hex) throws CardException {
        ResponseAPDU answer = channel.transmit(new CommandAPDU(HexFormat.of().parseHex(hex)));
        require(answer.getSW() == 0x9000, String.format("the card says %04X", answer.getSW()));
        return answer.getData();
    }

    static void require(boolean condition, String complaint) {
        if (!condition) {
            throw new IllegalStateException(complaint);
        }
    }
}
