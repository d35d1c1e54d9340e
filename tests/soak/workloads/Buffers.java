import java.nio.ByteBuffer;
import java.util.List;
import java.util.stream.IntStream;
import java.util.zip.CRC32;
import java.util.zip.Deflater;

/** Java keeps the addresses of direct buffers and zlib's streams in fields of moving objects. */
public class Buffers {
    static ByteBuffer filled(int number) {
        ByteBuffer buffer = ByteBuffer.allocateDirect(1024);
        while (buffer.hasRemaining()) buffer.putInt(number * buffer.position());
        return buffer.flip();
    }

    public static void main(String[] arguments) {
        List<Deflater> streams = IntStream.range(0, 40).mapToObj(n -> new Deflater(1)).toList();
        List<ByteBuffer> buffers =
            IntStream.range(0, 30000).parallel().mapToObj(Buffers::filled).toList();
        System.gc();
        CRC32 checksum = new CRC32();
        byte[] packed = new byte[4096];
        for (int number = 0; number < buffers.size(); number++) {
            checksum.update(buffers.get(number).duplicate());
            if (number % 7 != 0) continue;
            Deflater stream = streams.get(number % streams.size());
            stream.setInput(buffers.get(number));
            checksum.update(packed, 0, stream.deflate(packed, 0, 4096, Deflater.SYNC_FLUSH));
        }
        System.out.println(checksum.getValue());
    }
}
