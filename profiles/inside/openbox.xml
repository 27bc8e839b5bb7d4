<?xml version="1.0" encoding="UTF-8"?>
<!-- Openbox for x-server: the program fills the window, its dialogs get the keys, and no menu starts anything. -->
<openbox_config xmlns="http://openbox.org/3.4/rc">
  <desktops>
    <number>1</number>
  </desktops>
  <margins>
    <right>0</right>
    <bottom>0</bottom>
  </margins>
  <theme>
    <titleLayout>LMC</titleLayout>
  </theme>
  <applications>
    <application type="normal">
      <maximized>yes</maximized>
      <!-- For a program that leaves that state, as GIMP does. -->
      <size>
        <width>99%</width>
        <height>95%</height>
      </size>
      <position force="yes">
        <x>center</x>
        <y>center</y>
      </position>
    </application>
    <application type="dialog">
      <focus>yes</focus>
    </application>
  </applications>
  <mouse>
    <context name="Client Titlebar">
      <mousebind button="Left" action="Press">
        <action name="Focus" />
        <action name="Raise" />
      </mousebind>
    </context>
    <context name="Titlebar">
      <mousebind button="Left" action="Drag">
        <action name="Move" />
      </mousebind>
    </context>
    <context name="Top Bottom Left Right TLCorner TRCorner BLCorner BRCorner">
      <mousebind button="Left" action="Drag">
        <action name="Resize" />
      </mousebind>
    </context>
    <context name="Maximize">
      <mousebind button="Left" action="Click">
        <action name="ToggleMaximize" />
      </mousebind>
    </context>
    <context name="Close">
      <mousebind button="Left" action="Click">
        <action name="Close" />
      </mousebind>
    </context>
  </mouse>
</openbox_config>
