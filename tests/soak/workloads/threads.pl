# Each thread clones the interpreter. Chopping a string's front moves its pointer into the block.
use strict;
use warnings;
use threads;
use Digest::MD5 'md5_hex';
use Storable 'dclone';

my %common = map { ("key$_" => [$_, "value $_ " x 8]) } 1 .. 40000;

sub rework {
    my ($cut) = @_;
    my $copy = dclone(\%common);
    for my $entry (values %$copy) {
        substr($entry->[1], 0, $cut, '');
        push @$entry, $entry->[1] =~ /(\d+) (\w+)/;
        shift @$entry;
    }
    return md5_hex(map { @{$copy->{$_}} } sort keys %$copy);
}

print $_->join, "\n" for map { threads->create(\&rework, $_) } 3, 5;
