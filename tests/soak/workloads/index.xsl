<!-- Groups the entries by key, which builds an index and sorted node sets beside the tree. -->
<xsl:stylesheet version="1.0" xmlns:xsl="http://www.w3.org/1999/XSL/Transform">
  <xsl:key name="entries" match="entry" use="@key"/>
  <xsl:template match="/">
    <index>
      <xsl:for-each select="//entry[generate-id() = generate-id(key('entries', @key))]">
        <xsl:sort select="@key"/>
        <group key="{@key}"><xsl:copy-of select="key('entries', @key)"/></group>
      </xsl:for-each>
    </index>
  </xsl:template>
</xsl:stylesheet>
