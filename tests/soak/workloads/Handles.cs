// Mono stops its threads with signals of its own, and moves the objects that hold these addresses.
using System;
using System.Linq;
using System.Runtime.InteropServices;

static class Handles
{
    static void Main()
    {
        var blocks = ParallelEnumerable.Range(0, 150000).AsOrdered()
            .Select(n => Tuple.Create(n, Marshal.StringToHGlobalUni(n.ToString().PadLeft(90, '.'))))
            .ToList();
        GC.Collect();
        long sum = 0;
        foreach (var block in blocks) {
            string text = Marshal.PtrToStringUni(block.Item2);
            sum = (sum * 31 + int.Parse(text.TrimStart('.')) + block.Item1) % 1000000007;
            Marshal.FreeHGlobal(block.Item2);
        }
        Console.WriteLine(sum);
    }
}
